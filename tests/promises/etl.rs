//! The verbs that change columns, look at neighbouring rows and reshape: on many keys, on one huge
//! group, and on long records.

use std::borrow::Cow;

use crate::lab::Lab;
use crate::model::{Answer, Fields, Row, Verb, own_key, rows};
use crate::{BUDGET, scaled, some};

/// Runs `check` on rows that each have their own key, on rows that all have one, and on long rows.
fn on_each_input(check: impl Fn(&Lab, &[Row])) {
    let long = |n| Row { k: own_key(n / 2), v: format!("v{}{n}", "x".repeat(BUDGET / 64)), n };
    let inputs: [&dyn Fn() -> Vec<Row>; 3] =
        [&|| rows(|_| "hot".into()), &|| rows(own_key), &|| {
            (0..scaled(6, 200)).map(long).collect()
        }];
    for rows in some(2, inputs).map(|make| make()) {
        check(&Lab::with(&rows), &rows);
    }
}

fn groups(rows: &[Row]) -> Vec<Vec<&Row>> {
    let mut sorted: Vec<&Row> = rows.iter().collect();
    sorted.sort_by_key(|row| &row.k);
    sorted.chunk_by(|a, b| a.k == b.k).map(<[_]>::to_vec).collect()
}

fn text(value: impl ToString) -> Cow<'static, str> {
    value.to_string().into()
}

fn answer<'a>(rows: impl IntoIterator<Item = Fields<'a>> + 'a) -> Answer<'a> {
    Box::new(rows.into_iter())
}

#[test]
fn columns_are_put_dropped_and_renamed() {
    on_each_input(|lab, rows| {
        let line = "put n+1 left.csv then drop n then rename 3=n then sort --by k -j 64";
        let changed = Verb::Sort.answer(rows, &[]).map(|row| {
            vec![row[0].clone(), row[1].clone(), text(row[2].parse::<usize>().unwrap() + 1)]
        });
        lab.check(line, &Row::HEADER, answer(changed));
    });
}

#[test]
fn a_window_streams_over_any_group() {
    const FAR: usize = 20_000;
    on_each_input(|lab, rows| {
        let line = format!(
            "window left.csv --by k --order n -j 64 --add running_sum(n),lag(v,{FAR}),lead(n),median(n)"
        );
        let with_results = |group: Vec<_>| {
            let (group, mut sum): (Vec<&Row>, usize) = (group, 0);
            let middle = (group[(group.len() - 1) / 2].n + group[group.len() / 2].n) as f64 / 2.0;
            (0..group.len()).map(move |at| {
                sum += group[at].n;
                let far = at.checked_sub(FAR).map_or("", |it| &group[it].v);
                let next = group.get(at + 1).map_or("".into(), |it| text(it.n));
                [group[at].fields(), vec![text(sum), far.into(), next, text(middle)]].concat()
            })
        };
        let header = ["k", "v", "n", "running_sum_n", "lag_v", "lead_n", "median_n"];
        lab.check(&line, &header, answer(groups(rows).into_iter().flat_map(with_results)));

        let line = "window left.csv --by k --add count --keep-order then drop count -j 64";
        lab.check(line, &Row::HEADER, answer(rows.iter().map(Row::fields)));
    });
}

#[test]
fn the_top_rows_of_each_key_spill() {
    on_each_input(|lab, rows| {
        let count = rows.len() / 2;
        let mut top: Vec<&Row> =
            groups(rows).into_iter().flat_map(|it| it.into_iter().rev().take(count)).collect();
        let line = |keys| format!("sort left.csv --by {keys} then head -n {count} --by k -j 64");
        lab.check(
            &line("k,n:desc"),
            &Row::HEADER,
            answer(top.clone().into_iter().map(Row::fields)),
        );
        top.sort_by_key(|row| std::cmp::Reverse(row.n));
        lab.check(&line("n:desc"), &Row::HEADER, answer(top.into_iter().map(Row::fields)));
    });
}

#[test]
fn two_tables_are_compared_and_joined_as_of_a_number() {
    on_each_input(|lab, rows| {
        let changed =
            |row: &Row| Row { k: row.k.clone(), v: row.v.replacen('v', "w", row.n % 2), n: row.n };
        let new: Vec<Row> = rows.iter().map(changed).collect();
        lab.write("right.csv", &new);
        let pairs = rows.iter().zip(&new).filter(|(old, _)| old.n % 2 == 1);
        let changes = pairs.flat_map(|(old, new)| [("before", old), ("after", new)]);
        let changes = changes.map(|(word, row)| [vec![word.into()], row.fields()].concat());
        lab.check(
            "diff left.csv right.csv --on n -j 64",
            &["change", "k", "v", "n"],
            answer(changes),
        );

        let pair = |row: &Row| [rows[row.n].fields(), new[row.n].fields()[1..].to_vec()].concat();
        let (line, header) =
            ("join left.csv right.csv --on k --asof n -j 64", Verb::Join("", false).header());
        lab.check(line, header, answer(groups(rows).concat().into_iter().map(pair)));
    });
}

#[test]
fn rows_are_reshaped() {
    on_each_input(|lab, rows| {
        let line = "unpivot left.csv --keep n then pivot --by n --on name --agg first(value) -j 64";
        let turned = rows.iter().map(|row| vec![text(row.n), (&row.k).into(), (&row.v).into()]);
        lab.check(line, &["n", "k", "v"], answer(turned));

        let line = "group left.csv --by n --agg list(v) then explode 2 -j 64";
        lab.check(
            line,
            &["n", "list_v"],
            answer(rows.iter().map(|row| vec![text(row.n), (&row.v).into()])),
        );
    });
}

#[test]
fn a_summary_and_picks_see_every_value() {
    on_each_input(|lab, rows| {
        let counts = [("k", groups(rows).len()), ("n", rows.len())]
            .map(|(name, count)| vec![name.into(), text(count)]);
        lab.check(
            "summary left.csv then filter column!='v' then select 1,4 -j 64",
            &["column", "distinct"],
            answer(counts),
        );

        let picks = |group: Vec<_>| {
            let last: &Row = group[group.len() - 1];
            vec![(&last.k).into(), (&last.v).into(), text(group[0].n)]
        };
        let line = "group left.csv --by k --agg arg_max(v,n),mode(n) -j 64";
        lab.check(line, &["k", "arg_max_v", "mode_n"], answer(groups(rows).into_iter().map(picks)));
    });
}

#[test]
fn too_many_columns_and_too_long_a_list_are_refused() {
    let lab = Lab::with(&rows(own_key));
    lab.start("pivot left.csv --on k -o out/rows").fails(&["at most 10000 columns", "group --by"]);
    lab.start("group left.csv --agg list(v) -o out/rows").fails(&["list(v)", "--memory"]);
    lab.start("filter n<10000 left.csv then pivot --on k -o out/rows -j 64").succeeds();
}

#[test]
#[cfg(unix)]
fn many_partitions_need_few_descriptors() {
    let (count, lab) = (scaled(3_000, 100_000), Lab::new());
    let key = |n: usize| format!("../{}", n % count);
    let left: Vec<Row> = rows(key);
    lab.write("left.csv", &left);
    lab.start_under("-n 32", "cat left.csv --partition-by k -o out/parts -j 8").succeeds();
    assert_eq!((lab.names_in("out").len(), lab.names_in("out/parts").len()), (1, count + 1));
    let own = left.iter().filter(|row| row.k == key(7)).map(|row| format!("{},{}\n", row.v, row.n));
    let written = std::fs::read_to_string(lab.path("out/parts/k=..%2F7/part-00000.csv")).unwrap();
    assert!(written == "v,n\n".to_owned() + &own.collect::<String>());

    let too_long = "cat left.csv --partition-by k,if(n==900,v,'a') -o out/failed";
    lab.start(too_long).fails(&["too long for the name of a folder"]);
    assert_eq!(lab.names_in("out"), ["parts"]);
}
