//! The programs in `examples/`, against plain loops over their samples.

use std::collections::BTreeMap;
use std::fs;

use overspill::Result;

use crate::{contexts, spilling};

macro_rules! include_examples {
    ($($name:ident $path:literal)*) => {$(
        #[path = $path]
        #[expect(dead_code, reason = "its `main` is not called")]
        pub mod $name;
    )*};
}
include_examples! {
    ceiling "../../examples/ceiling.rs"
    customer_spend "../../examples/customer_spend.rs"
    many_keys "../../examples/many_keys.rs"
    mean_by_key "../../examples/mean_by_key.rs"
    off_topic_visits "../../examples/off_topic_visits.rs"
    pagerank "../../examples/pagerank.rs"
    promotion "../../examples/promotion.rs"
    ratings "../../examples/ratings.rs"
    temperatures "../../examples/temperatures.rs"
    word_count "../../examples/word_count.rs"
}

/// A sample's path, and its lines cut at `delimiter`.
fn sample(name: &str, delimiter: char) -> (String, Vec<Vec<String>>) {
    let path = format!("datasets/examples/{name}");
    let split = |line: &str| line.split(delimiter).map(str::to_owned).collect();
    let rows = fs::read_to_string(&path).unwrap().lines().map(split).collect();
    (path, rows)
}

fn grouped<K: Ord, V>(pairs: impl Iterator<Item = (K, V)>) -> BTreeMap<K, Vec<V>> {
    let mut groups = BTreeMap::<K, Vec<V>>::new();
    pairs.for_each(|(key, value)| groups.entry(key).or_default().push(value));
    groups
}

fn number(text: &str) -> u64 {
    text.parse().unwrap()
}

fn cents(text: &str) -> u64 {
    (text.parse::<f64>().unwrap() * 100.0).round() as u64
}

#[test]
fn words_and_ratings_are_counted() -> Result<()> {
    let (path, lines) = sample("words.txt", ' ');
    let words = grouped(lines.concat().into_iter().map(|word| (word, ())));
    let mut counts: Vec<_> =
        words.into_iter().map(|(word, all)| (word, all.len() as u64)).collect();
    counts.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
    assert_eq!(word_count::word_counts(&spilling(), &path).collect()?, counts);

    let (path, rows) = sample("ratings.tsv", '\t');
    let count = |stars: u8| rows.iter().filter(|row| row[2] == stars.to_string()).count() as u64;
    assert_eq!(ratings::histogram(&spilling(), &path)?, (1..=5).map(|n| (n, count(n))).collect());
    Ok(())
}

#[test]
fn both_means_agree_on_korean_keys_too() -> Result<()> {
    let (path, rows) = sample("friends.csv", ',');
    let friends = grouped(rows.iter().map(|row| (row[1].clone(), number(&row[3]))));
    let totals: BTreeMap<_, _> = friends
        .into_iter()
        .map(|(name, all)| (name, (all.iter().sum(), all.len() as u64)))
        .collect();
    let by_name = mean_by_key::people(&spilling(), &path).map(|person| (person.1, person.3));
    assert!(totals.contains_key("서연"));
    assert_eq!(mean_by_key::totals_by_reducing(&by_name).collect_as_map()?, totals);
    assert_eq!(mean_by_key::totals_by_combining(&by_name).collect_as_map()?, totals);
    Ok(())
}

#[test]
fn stations_have_their_extremes() -> Result<()> {
    let (path, rows) = sample("weather.csv", ',');
    let readings = grouped(
        rows.iter().map(|row| ((&row[0][..], &row[2][..]), row[3].parse::<i32>().unwrap())),
    );
    let extremes = temperatures::extremes(&spilling(), &path).collect()?;
    assert_eq!(extremes.len(), 3);
    for (station, (lowest, highest)) in &extremes {
        let tenths = |fahrenheit: f64| ((fahrenheit - 32.0) * 50.0 / 9.0).round() as i32;
        assert_eq!(readings[&(&station[..], "TMIN")].iter().min(), Some(&tenths(*lowest)));
        assert_eq!(readings[&(&station[..], "TMAX")].iter().max(), Some(&tenths(*highest)));
    }
    Ok(())
}

#[test]
fn customers_come_by_their_spending() -> Result<()> {
    let (path, rows) = sample("orders.csv", ',');
    let prices = grouped(rows.iter().map(|row| (number(&row[0]), cents(&row[2]))));
    let mut totals: Vec<(u64, u64)> =
        prices.iter().map(|(customer, all)| (all.iter().sum(), *customer)).collect();
    totals.sort_by(|a, b| b.cmp(a));
    let found = customer_spend::totals(&spilling(), &path);
    assert_eq!(
        found.map(|(total, customer)| (cents(&total.to_string()), customer)).collect()?,
        totals
    );
    Ok(())
}

#[test]
fn the_promotion_discounts_and_gives() -> Result<()> {
    let (path, rows) = sample("transactions.txt", '#');
    let is = |row: &[String], product: &str, least| row[3] == product && number(&row[4]) >= least;
    let paid = |row: &[String]| cents(&row[5]) * if is(row, "25", 2) { 95 } else { 100 } / 100;
    let spent = grouped(rows.iter().map(|row| (number(&row[2]) as u32, paid(row))));
    let totals = spent.iter().map(|(customer, all)| (*customer, all.iter().sum::<u64>()));
    let (&frequent, visits) = spent.iter().max_by_key(|(_, all)| all.len()).unwrap();
    let gifts = rows.iter().filter(|row| is(row, "11", 5)).count() + 2;
    assert!(gifts > 2 && rows.iter().any(|row| is(row, "25", 2)));

    let outcome = promotion::promote(&spilling(), &path).unwrap();
    assert_eq!((outcome.most_frequent.0, outcome.most_frequent.1.len()), (frequent, visits.len()));
    assert_eq!(Some(outcome.top_spender), totals.clone().max_by_key(|total| total.1));
    assert!(outcome.products.lookup(frequent)?[0].contains(&71));
    let prices = outcome.lines.map(|line| cents(line.rsplit('#').next().unwrap())).collect()?;
    assert_eq!(
        (prices.len(), prices.iter().sum::<u64>()),
        (rows.len() + gifts, totals.map(|total| total.1).sum())
    );
    Ok(())
}

#[test]
fn only_the_visits_are_shuffled() -> Result<()> {
    let [(follows, users), (path, visits)] =
        ["follows.jsonl", "visits.jsonl"].map(|name| sample(name, '"'));
    // Cut at its quotes, a line has the user's number third and topics from the sixth on.
    let strays = |visit: &&Vec<String>| {
        users.iter().any(|user| user[2] == visit[2] && !user.contains(&visit[5]))
    };
    let (ctx, folder) = (spilling(), tempfile::tempdir().unwrap());
    off_topic_visits::save_users(&spilling(), &follows, &folder.path().join("users"))?;
    let count = off_topic_visits::off_topic(&ctx, &folder.path().join("users"), &path).count()?;
    assert!(count > 0 && count == visits.iter().filter(strays).count() as u64);
    assert_eq!(ctx.stats().shuffles, 1);
    Ok(())
}

#[test]
fn pages_are_ranked() -> Result<()> {
    let (path, rows) = sample("links.tsv", '\t');
    let links = grouped(rows.iter().map(|row| (number(&row[0]) as u32, number(&row[1]) as u32)));
    let mut ranks: BTreeMap<u32, f64> = links.keys().map(|page| (*page, 1.0)).collect();
    for _ in 0..10 {
        let shares = ranks.iter().flat_map(|(page, rank)| {
            links[page].iter().map(|target| (*target, *rank / links[page].len() as f64))
        });
        ranks = grouped(shares)
            .into_iter()
            .map(|(page, all)| (page, 0.15 + 0.85 * all.iter().sum::<f64>()))
            .collect();
    }
    let found = pagerank::ranks(&pagerank::edges(&spilling(), &path), 10).collect_as_map()?;
    assert!(found.keys().eq(ranks.keys()));
    assert!(found.values().zip(ranks.values()).all(|(a, b)| (a - b).abs() < 1e-9));
    Ok(())
}

#[test]
fn users_have_their_totals() -> Result<()> {
    let (path, rows) = sample("requests.csv", ',');
    let users = grouped(
        rows[1..].iter().map(|row| (row[1].clone(), (1, number(&row[4]), number(&row[5]) as u32))),
    );
    let add = |a: (u64, u64, u32), b: &(u64, u64, u32)| (a.0 + b.0, a.1 + b.1, a.2.max(b.2));
    let totals = users.into_iter().map(|(user, all)| (user, all.iter().fold((0, 0, 0), add)));
    assert!(many_keys::per_user(&spilling(), &path).collect()?.into_iter().eq(totals));
    Ok(())
}

#[test]
fn the_large_jobs_are_right_at_a_small_scale() -> Result<()> {
    let ctx = crate::small().build()?;
    assert_eq!(ceiling::keys(&ctx, 1)?, 120_000);
    assert_eq!(
        (ceiling::accumulators(&ctx, 1)?, ceiling::group(&ctx, 1)?),
        (10_000_000, 10_000_000)
    );
    Ok(())
}

#[test]
#[ignore = "reads public files from the folder that OVERSPILL_CORPUS names"]
fn the_course_files_give_their_published_figures() -> Result<()> {
    let file = |name: &str| format!("{}/course/{name}", std::env::var("OVERSPILL_CORPUS").unwrap());
    for ctx in contexts() {
        let by_age =
            mean_by_key::people(&ctx, &file("fakefriends.csv")).map(|person| (person.2, person.3));
        for totals in
            [mean_by_key::totals_by_reducing(&by_age), mean_by_key::totals_by_combining(&by_age)]
        {
            let totals = totals.collect_as_map()?;
            assert_eq!([33, 26, 55].map(|age| totals[&age]), [(3904, 12), (4115, 17), (3842, 13)]);
        }
        let extremes = temperatures::extremes(&ctx, &file("1800.csv"));
        let extremes =
            extremes.map(|(station, (low, high))| format!("{station} {low:.2} {high:.2}"));
        assert_eq!(extremes.collect()?, ["EZE00100082 7.70 90.14", "ITE00100554 5.36 90.14"]);
        let totals = customer_spend::totals(&ctx, &file("customer-orders.csv"));
        let totals = totals.map(|(total, customer)| format!("{customer} {total:.2}"));
        assert_eq!(totals.take(3)?, ["68 6375.45", "73 6206.20", "39 6193.11"]);
    }
    Ok(())
}
