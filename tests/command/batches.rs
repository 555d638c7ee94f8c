//! Rows move in batches, and the effect is that of one row at a time.

use crate::shell::{Shell, lines};

/// Numbers from 0, in which those in `bad` are text.
fn numbers(count: usize, bad: &[usize]) -> Shell {
    let row = |n: usize| if bad.contains(&n) { format!("{n},x{n}") } else { format!("{n},{n}") };
    Shell::with(&[("t.csv", &format!("id,v\n{}", lines(0..count, row)))])
}

#[test]
fn bad_rows_at_any_place_of_a_batch_are_rejected_in_order() {
    // Every stretch of a batch's length has a bad row at each of its edges.
    let bad: Vec<usize> =
        (0..3).chain(950..1030).chain((1030..3000).step_by(97)).chain([2999]).collect();
    let sum = (0..3000).sum::<usize>() - bad.iter().sum::<usize>();
    let rejects = lines(bad.clone(), |n| {
        format!("t.csv,{},\"\"\"x{n}\"\" in column v is not a number\",\"{n},x{n}\"", n + 2)
    });
    let shell = numbers(3000, &bad);
    for steps in
        ["group t.csv", "filter 'v >= 0' t.csv then group", "select 'v + 0 as v' t.csv then group"]
    {
        let line = format!("{steps} --agg 'count, sum(v)' --rejects bad.csv");
        shell.notes(&line, &format!("count,sum_v\n{},{sum}\n", 3000 - bad.len()), &["t.csv:2:"]);
        assert_eq!(shell.read("bad.csv"), format!("file,line,reason,record\n{rejects}"), "{steps}");
    }
}

#[test]
fn the_first_bad_row_is_reported_whichever_step_finds_it() {
    let shell = Shell::with(&[("t.csv", "a,b,c\n1,1,1\n1,1,z\n1,y,1\nx,1,1\n")]);
    shell.fails(
        "filter 'a > 0' t.csv then select 'b + 1, c' then group --agg 'sum(c)'",
        &["t.csv:3: \"z\""],
    );
    shell.fails("group t.csv --agg 'sum(a), sum(b)'", &["t.csv:4: \"y\""]);
    shell.fails("filter 'a > 0 and b > 0' t.csv", &["t.csv:4: \"y\""]);
}

#[test]
fn a_bad_row_after_the_last_wanted_one_is_never_met() {
    numbers(10, &[3])
        .always("filter 'v >= 0' t.csv then select 'v * 2 as w' then head -n 3", "w\n0\n2\n4\n");
}

#[test]
fn a_bad_row_makes_no_group_and_a_bad_piece_holds_back_no_other() {
    let shell = Shell::with(&[("t.csv", "k,v\na,1 x 2 y\nb,z\na,4\n")]);
    let line = "split v t.csv --on ' ' then group --by k --agg 'sum(v)' --on-error skip";
    shell.notes(line, "k,sum_v\na,7\n", &["skipped 2 bad rows", "t.csv:2: \"x\""]);
}

#[test]
fn one_key_is_one_group_however_its_rows_are_quoted() {
    let rows =
        lines(0..6000, |n| ["a,1,x", "a,1,x", "\"a\",1,x", "\"a,1\",,x"][n / 1500].to_owned());
    let shell = Shell::with(&[("t.csv", &format!("k,j,v\n{rows}"))]);
    shell.always("group t.csv --by k,j", "k,j,count\na,1,4500\n\"a,1\",,1500\n");
}
