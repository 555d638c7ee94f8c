//! Each verb but `join`, with each of its flags.

use crate::shell::{Shell, lines};

const SALES: &str = "\
city,item,n,price
Oslo,tea,3,2.50
Lima,tea,10,2.00
Oslo,jam,,4.25
Bern,oil,7,9.00
Lima,jam,2,4.00
Oslo,tea,5,2.75
";

fn shell() -> Shell {
    Shell::with(&[
        ("s.csv", SALES),
        ("none.csv", "k,v\n"),
        ("w.txt", "pear\nApple\n\n10\npear\n9\n"),
    ])
}

/// The header of `SALES`, and the rows with these numbers.
fn sales(numbers: &[usize]) -> String {
    lines([0].iter().chain(numbers).copied(), |n| SALES.lines().nth(n).unwrap().into())
}

#[test]
fn group_gives_a_row_per_key_in_key_order() {
    let sh = shell();
    sh.always("group s.csv --by city", "city,count\nBern,1\nLima,2\nOslo,3\n");
    sh.always("group s.csv", "count\n6\n");
    sh.always("group s.csv --by n --agg count", "n,count\n2,1\n3,1\n5,1\n7,1\n10,1\n,1\n");
    sh.always(
        "group s.csv --by 'upper(item) as what, price > 4' --agg 'sum(n * price) as total'",
        "what,price > 4,total\nJAM,false,8.00\nJAM,true,\nOIL,true,63.00\nTEA,false,41.25\n",
    );
    sh.gives(
        "group s.csv --by 1 --by item --agg count --agg 'max(n)' then head -n 1",
        "city,item,count,max_n\nBern,oil,1,7\n",
    );
}

#[test]
fn every_aggregate_skips_empty_values() {
    let sh = shell();
    sh.always(
        "group s.csv --by city --agg 'count, count(n), sum(price), min(n), max(n), mean(n), \
         first(n), last(item), count_distinct(item), median(n), p25(n)'",
        "city,count,count_n,sum_price,min_n,max_n,mean_n,first_n,last_item,count_distinct_item,\
         median_n,p25_n\n\
         Bern,1,1,9.00,7,7,7,7,oil,1,7,7\n\
         Lima,2,2,6.00,2,10,6,10,jam,2,6,4\n\
         Oslo,3,2,9.50,3,5,4,3,tea,2,4,3.5\n",
    );
    sh.always(
        "group s.csv --by city --agg 'stddev(n)'",
        &format!("city,stddev_n\nBern,\nLima,{}\nOslo,{}\n", 32f64.sqrt(), 2f64.sqrt()),
    );
}

#[test]
fn aggregates_spill_within_one_group() {
    let rows = lines(0..5001, |n| format!("{},u{}", n * 7919 % 5001, n % 1234));
    let sh = Shell::with(&[("t.csv", &format!("v,user\n{rows}"))]);
    let line = "group t.csv --agg 'median(v), p99(v), count_distinct(user), last(user), sum(v)'";
    let names = "median_v,p99_v,count_distinct_user,last_user,sum_v";
    sh.always(line, &format!("{names}\n2500,4950,1234,u64,12502500\n"));
    assert!(sh.measure(&format!("{line} --spill-threshold 4K")).1["runs"].as_u64() > Some(1));
}

#[test]
fn a_table_with_no_rows_keeps_its_header() {
    let sh = shell();
    for line in ["cat", "sort", "sort --by v", "distinct", "head", "sample -n 3", "filter 'v > 1'"]
    {
        sh.gives(&format!("{line} none.csv"), "k,v\n");
    }
    sh.gives("group none.csv --by k", "k,count\n");
    sh.gives("freq none.csv --by k", "k,count\n");
    sh.gives("group none.csv --agg 'count, sum(v), median(v)'", "count,sum_v,median_v\n0,,\n");
}

#[test]
fn freq_breaks_ties_in_key_order() {
    let sh = shell();
    sh.always("freq s.csv --by item", "item,count\ntea,3\njam,2\noil,1\n");
    sh.always("freq s.csv --by city,item -n 2", "city,item,count\nOslo,tea,2\nBern,oil,1\n");
    sh.write("n.csv", format!("k\n{}", lines((0..12).rev(), |n| n.to_string())));
    let ones = |count| format!("k,count\n{}", lines(0..count, |n| format!("{n},1")));
    sh.always("freq n.csv --by k", &ones(10));
    sh.always("freq n.csv --by k --all", &ones(12));
    sh.gives("freq n.csv --by k -n 0", &ones(0));
}

#[test]
fn sort_is_stable_and_keeps_empty_values_last() {
    let sh = shell();
    sh.always("sort s.csv --by city", &sales(&[4, 2, 5, 1, 3, 6]));
    sh.always("sort s.csv --by city --reverse", &sales(&[1, 3, 6, 2, 5, 4]));
    sh.always("sort s.csv --by n", &sales(&[5, 1, 6, 4, 2, 3]));
    sh.always("sort s.csv --by n:desc", &sales(&[2, 4, 6, 1, 5, 3]));
    sh.always("sort s.csv --by n:num:desc --reverse", &sales(&[5, 1, 6, 4, 2, 3]));
    sh.always("sort s.csv --by n:text", &sales(&[3, 2, 5, 1, 6, 4]));
    sh.always("sort s.csv --by item --unique", &sales(&[3, 4, 1]));
    sh.always("sort s.csv --by '0 - price' then head -n 2", &sales(&[4, 3]));
    sh.always("sort s.csv", &sales(&[4, 5, 2, 3, 1, 6]));
}

#[test]
fn sort_by_time_orders_instants() {
    let times = ["2026-01-01T01:00:00+02:00", "31 Dec 2025 23:30", "1767225600"];
    let table = |order: [usize; 3]| format!("t\n{}", lines(order, |n| times[n].into()));
    let sh = Shell::with(&[("t.csv", &table([2, 1, 0]))]);
    sh.always("sort t.csv --by t:time", &table([0, 1, 2]));
    sh.always("sort t.csv --by t:time:desc --tz Asia/Seoul", &table([2, 0, 1]));
}

#[test]
fn sort_says_when_byte_order_would_surprise() {
    for (low, high, advice) in [
        ("$100", "$20", "replace(v"),
        ("10 %", "9 %", "replace(v"),
        ("(1)", "(2)", "v:num"),
        ("1/5/2026", "12/31/2025", "v:time"),
        ("2026/10/12", "2026/9/1", "v:time"),
        ("Feb 3, 2026", "Jan 5, 2026", "v:time"),
    ] {
        let sh = Shell::with(&[("t.tsv", &format!("v\tn\n{high}\t1\n{low}\t2\n"))]);
        sh.notes("sort t.tsv --by v then select n", "n\n2\n1\n", &["sort as text", advice]);
        sh.gives("sort t.tsv --by v:text then select n", "n\n2\n1\n");
    }
    let sh = Shell::with(&[("t.csv", "day,phone\n2026-01-05,030 1234\n")]);
    sh.gives("sort t.csv --by day,phone", &sh.read("t.csv"));
}

#[test]
fn lines_sort_by_their_bytes() {
    let sh = shell();
    sh.always("sort w.txt", "\n10\n9\nApple\npear\npear\n");
    sh.always("sort w.txt -ur", "pear\nApple\n9\n10\n\n");
    sh.always("distinct w.txt", "\n10\n9\nApple\npear\n");
    sh.always("distinct w.txt --keep-order", "pear\nApple\n\n10\n9\n");
    sh.write("raw", b"b\xff\n\"a\0\nb\xe9,\n\tc");
    assert_eq!(sh.run("sort raw").stdout, b"\tc\n\"a\0\nb\xe9,\nb\xff\n");
    sh.write("table", "b,a\n2,1\n1,2\n");
    sh.notes("sort table", "1,2\n2,1\nb,a\n", &["looks like a table", "--from csv"]);
    sh.ok("gen access --rows 1000 -o access.log");
    assert_eq!(sh.ok("sort access.log").lines().count(), 1000);
}

#[test]
fn distinct_keeps_the_first_row_of_each_key() {
    let sh = shell();
    sh.always("distinct s.csv --by city", &sales(&[4, 2, 1]));
    sh.always("distinct s.csv --by city,item --keep-order", &sales(&[1, 2, 3, 4, 5]));
    sh.always("select item s.csv then distinct", "item\njam\noil\ntea\n");
}

#[test]
fn head_stops_before_a_later_bad_row() {
    let rows = lines(0..100_000, |n| format!("{n},x"));
    let sh = Shell::with(&[("t.csv", &format!("k,v\n{rows}ragged\n")), ("u.csv", "k,v\n1,x\n2\n")]);
    let first = |count| format!("k,v\n{}", lines(0..count, |n| format!("{n},x")));
    sh.always("head t.csv", &first(10));
    sh.always("head t.csv -n 0", &first(0));
    sh.always("head t.csv -n 7 then head -n 9", &first(7));
    sh.always("head u.csv -n 1", "k,v\n1,x\n");
}

#[test]
fn filter_compares_by_what_stands_on_each_side() {
    let sh = shell();
    sh.gives("filter 'n >= 5' s.csv", &sales(&[2, 4, 6]));
    sh.notes("filter 'n >= \"5\"' s.csv", &sales(&[4, 6]), &["a number in quotes"]);
    sh.gives("filter 'n > price' s.csv", &sales(&[1, 2, 6]));
    sh.gives("filter 'n == \"\"' s.csv", &sales(&[3]));
    sh.gives("filter 'n != 3 and not city in (\"Lima\", \"Bern\")' s.csv", &sales(&[3, 6]));
    sh.gives("filter 'item ~ \"^j\" or city !~ \"[OL]\"' s.csv", &sales(&[3, 4, 5]));
    sh.gives("filter -- '-n < -7' s.csv", &sales(&[2]));
}

#[test]
fn select_picks_and_computes() {
    let sh = Shell::with(&[("t.csv", "user-agent,Country Name,n\n Curl ,Peru,-2.345\n")]);
    sh.gives("select 'country name,1' t.csv", "Country Name,user-agent\nPeru, Curl \n");
    sh.gives(
        "select '*, $3 * 2 as twice' t.csv",
        "user-agent,Country Name,n,twice\n Curl ,Peru,-2.345,-4.690\n",
    );
    sh.gives(
        "select 'lower(trim(`user-agent`)), len($1), substr($2, 2, 2), replace($2, \"u\", \"a\"), \
         extract(n, \"\\d+$\"), concat($2, n), contains($2, \"er\"), starts_with($2, \"e\"), \
         ends_with($2, \"u\"), coalesce(\"\", $2), if(n < 0, \"-\", \"+\"), round(abs(n), 2), \
         1 / 4' t.csv --to lines --out-delimiter ,",
        "curl,6,er,Pera,345,Peru-2.345,true,false,true,Peru,-,2.35,0.25\n",
    );
}

#[test]
fn split_makes_a_row_per_piece() {
    let sh =
        Shell::with(&[("t.csv", "id,tags,n\n1,a;b;;c,x\n2,,y\n"), ("t.txt", " to be\n\nto\n")]);
    sh.gives("split tags t.csv --on ';'", "id,tags,n\n1,a,x\n1,b,x\n1,c,x\n");
    sh.gives(r"split line t.txt --on '\s+'", "to\nbe\nto\n");
    sh.always(r"split line t.txt --on '\s+' then freq --by line", "line,count\nto,2\nbe,1\n");
}

#[test]
fn a_sample_is_uniform_repeatable_and_in_input_order() {
    let all = lines(0..10_000, |n| n.to_string());
    let sh = Shell::with(&[("t.txt", &all)]);
    for (size, counts) in [("-n 1000", 1000..=1000), ("--fraction 0.1", 880..=1120)] {
        let line = format!("sample t.txt {size}");
        let sample = sh.ok(&line);
        sh.always(&line, &sample);
        assert_ne!(sh.ok(&format!("{line} --seed 1")), sample);
        let numbers: Vec<usize> = sample.lines().map(|line| line.parse().unwrap()).collect();
        assert!(counts.contains(&numbers.len()) && numbers.is_sorted_by(|a, b| a < b));
        for quarter in 0..4 {
            let count = numbers.iter().filter(|&n| n / 2500 == quarter).count();
            assert!((190..=310).contains(&count), "{line}: {count} in quarter {quarter}");
        }
    }
    sh.gives("sample t.txt -n 20000", &all);
    sh.gives("sample t.txt --fraction 1", &all);
    sh.gives("sample t.txt --fraction 0", "");
}

#[test]
fn a_sample_of_many_pieces_is_that_of_one_worker_and_names_its_bad_rows() {
    let row =
        |n| format!("{n},{},\"a{}b\"", if n == 50_000 { "x" } else { "1" }, [",", "", "\n"][n % 3]);
    let sh = Shell::with(&[("t.csv", &format!("k,v,w\n{}", lines(0..90_000, row)))]);
    for line in [
        "sample t.csv -n 500",
        "sample t.csv --fraction 0.3 --to jsonl",
        "filter 'k % 7 > 0' t.csv then sample --fraction 0.1 then group --by w --agg 'sum(k)'",
    ] {
        sh.always(line, &sh.ok(&format!("{line} --threads 1")));
    }
    for step in ["group --agg 'sum(v)'", "put 'v + 1 as u' -o out.csv"] {
        sh.fails(&format!("sample t.csv --fraction 1 then {step}"), &["t.csv:66668"]);
    }
}

#[test]
fn a_long_chain_gives_one_answer_under_every_strategy() {
    let sh = Shell::with(&[]);
    sh.ok("gen events --rows 5K --keys 500 -o e.csv");
    sh.ok("gen users --keys 500 -o u.csv");
    let steps = [
        "filter 'status != 404' e.csv",
        "join - u.csv --on user --left --keep-order",
        "group --by country,url --agg 'count, p90(ms), first(name), mean(bytes)'",
        "sort --by count:desc",
        "distinct --by url --keep-order",
        "sample -n 300",
    ];
    let piped = steps.iter().fold(String::new(), |rows, step| sh.pipe(rows, step).quietly(step));
    assert_eq!(piped.lines().count(), 301);
    sh.always(&steps.join(" then ").replace("join -", "join"), &piped);
}

#[test]
fn gen_repeats_itself_until_the_seed_changes() {
    let sh = Shell::with(&[]);
    for (kind, headers) in [("events", 1), ("users", 1), ("access", 0), ("words", 0)] {
        let line = format!("gen {kind} --rows 3000 --keys 3000 --skew 1.2");
        let rows = sh.ok(&line);
        assert_eq!(rows.lines().count(), 3000 + headers);
        sh.always(&line, &rows);
        assert_ne!(sh.ok(&format!("{line} --seed 1")), rows);
        assert_eq!(sh.pipe(&rows, "group --to lines").quietly(kind), "3000\n");
    }
}
