//! Each case is a line such as `floor(2.5) => 2`.

use std::sync::Arc;

use jiff::tz::TimeZone;
use proptest::prelude::*;

use super::{Function, REGEX_MEMORY, reference};
use crate::ErrorKind;
use crate::error::Result;
use crate::formats::{Column, RowBuf, Schema};
use crate::table::expr::{Expr, Program};
use crate::value::{Field, Locale, seeded};

const ROW: [(&str, &str); 16] = [
    ("t", "2026-01-31T14:05:09Z"),
    ("east", "2026-02-01T00:30:00.250+09:00"),
    ("log", "31/Jan/2026:10:00:00 -0500"),
    ("unix", "1769868309"),
    ("date", "2026-01-31"),
    ("last", "9999-12-31"),
    ("us", "03/04/2026"),
    ("n", "9"),
    ("id", "010"),
    ("none", ""),
    ("mark", "NA"),
    ("word", "Größe"),
    ("5m", "7"),
    ("between", "3"),
    ("n-day", "one name"),
    ("year(s)", "another"),
];

fn bind(text: &str, locale: &Locale) -> Result<Expr> {
    let columns = ROW.map(|(name, _)| Column::new(name, Arc::new(locale.clone())));
    Expr::bind(text, &mut Schema::fixed(columns.into()))
}

fn value(mut expr: Expr) -> Result<String> {
    let mut row = RowBuf::default();
    ROW.iter().for_each(|(_, text)| row.push(Field::text(text.as_bytes())));
    Ok(String::from_utf8(expr.eval(&row.row())?.bytes.to_vec()).unwrap())
}

fn cases(lines: &str) -> impl Iterator<Item = (&str, &str)> {
    let cases = lines.split(['\n', '·']).map(|line| line.split_once("=>").unwrap());
    cases.map(|(text, expected)| (text.trim(), expected.trim()))
}

fn check_in(locale: &Locale, lines: &str) {
    for (text, expected) in cases(lines) {
        let found = bind(text, locale).and_then(value).unwrap_or_else(|it| it.to_string());
        assert_eq!(found, expected, "{text}");
    }
}

fn check(lines: &str) {
    check_in(&Locale::default(), lines);
}

fn check_errors(kind: ErrorKind, lines: &str) {
    for (text, part) in cases(lines) {
        let error = bind(text, &Locale::default()).and_then(value).expect_err(text);
        assert!(error.kind() == kind && error.to_string().contains(part), "{text}: {error}");
    }
}

#[test]
fn periods_move_times_and_keep_their_form() {
    check(
        "t + 1d => 2026-02-01T14:05:09Z · t-1h => 2026-01-31T13:05:09Z
        east - 1d + 2h => 2026-01-31T02:30:00.250+09:00 · log + 1w => 2026-02-07T10:00:00-05:00
        unix + 51s => 2026-01-31T14:06:00Z · concat(unix, '500') + 1s => 2026-01-31T14:05:10.500Z
        date + 1mo => 2026-02-28 · date + 1mo + 1mo => 2026-03-28 · date + 2mo => 2026-03-31
        date + 24h => 2026-02-01T00:00:00Z · '2024-02-29' + 1y => 2025-02-28
        'Jan 31, 2026' + 1d => 2026-02-01 · last - 1s => 9999-12-30T23:59:59Z
        none + 1d => · mark + 1d =>",
    );
}

#[test]
fn a_zone_gives_the_calendar_and_the_offset() {
    let zone = TimeZone::get("America/New_York").ok();
    check_in(
        &Locale { zone, ..Locale::default() },
        "'2026-03-07 12:00' + 1d => 2026-03-08T12:00:00-04:00
        '2026-03-07 12:00' + 24h => 2026-03-08T13:00:00-04:00
        '2026-03-07 02:30' + 1d => 2026-03-08T03:30:00-04:00
        '2026-11-01 01:30' + 1h => 2026-11-01T01:30:00-05:00
        '1850-01-01T12:00:00Z' + 1h => 1850-01-01T08:04:00-04:56
        '2026-03-09' - '2026-03-08' => 82800 · date + 60d => 2026-04-01
        date(east) => 2026-01-31 · hour(t) => 9 · strftime(t, '%H %Z') => 09 EST
        strptime(us, '%d/%m/%Y') => 2026-04-03T00:00:00-04:00",
    );
}

#[test]
fn a_difference_is_of_numbers_or_of_times() {
    check(
        "'2026-01-31T10:20:00Z' - '2026-01-31T10:00:00Z' => 1200 · east - t => 5091.250
        t - log => -3291 · unix - t => 0 · t - unix => 0 · unix - n => 1769868300 · '10' - n => 1
        log - '2026-01-31' => 36000 · t + 1d - t => 86400 · log - t - 1h => -309
        (last - date) / 1d => 2912412 · log - t > 30m => true · log - t > 1h => false
        t - none => · none - t => · mark - t => · t - mark => · n - mark => · n + 2 * 1m => 129",
    );
}

#[test]
fn computed_times_compare_by_instant() {
    check(
        "log + 1h > east => true · t + 1s > unix => true · east + 1h == '2026-01-31T16:30:00.25Z' => true
        now() - 1d + 24h == now() => true · now() > '2020-01-01' => true · now() - now() => 0
        t between log - 1h and east => true · date(t) == date => true",
    );
    let recent = bind("t > now() - 7d", &Locale::default()).unwrap();
    assert!(Program::default().add_condition(&recent).is_some());
}

#[test]
fn computed_times_leave_the_time_format_behind() {
    check_in(
        &Locale { time_format: Some("%Y-%d-%m".to_owned()), ..Locale::default() },
        "month('2026-01-02') => 2 · month('2026-01-02' + 1d) => 2 · day(date(t + 1d)) => 1
        day(coalesce(none + 1d, date(t + 1d))) => 1",
    );
}

#[test]
fn parts_and_formats_use_the_value_s_own_clock() {
    check(
        "date(t) => 2026-01-31 · date(east) => 2026-02-01 · date(log) => 2026-01-31
        year(t) => 2026 · month(east) => 2 · day(east) => 1 · hour(t) => 14 · minute(t) => 5
        weekday(t) => 6 · weekday(east) => 7 · weekday('1969-12-29') => 1 · year(last) => 9999
        epoch(t) => 1769868309 · epoch('1969-12-31T23:59:59.75Z') => -0.25
        strftime(t, '%Y-%m') => 2026-01 · strftime(last, '%d.%m.%Y') => 31.12.9999
        strptime(us, '%m/%d/%Y') => 2026-03-04T00:00:00Z · date(strptime(us, '%m/%d/%Y')) => 2026-03-04
        strptime('1.2.26 3:04:05.5 +0100', '%d.%m.%y %H:%M:%S%.f %z') => 2026-02-01T03:04:05.500+01:00
        hour(none) => · date(mark) => · strptime(mark, '%F') =>",
    );
}

#[test]
fn functions_of_numbers_are_exact_where_they_can_be() {
    check(
        "floor(2.50) => 2 · floor(-2.5) => -3 · ceil(2.01) => 3 · ceil(-0.5) => 0 · floor(7 / 2) => 3
        ceil(99999999999999999999.1) => 100000000000000000000 · floor(mark) =>
        bucket(250, 100) => 200 · bucket(250.5, 100) => 200 · bucket(-1, 100) => -100
        bucket(0.3, 0.1) => 0.3 · bucket(-0.3, 0.25) => -0.50 · bucket(id, n) => 9 · bucket(n, n - 9) =>
        pow(1.1, 2) => 1.21 · pow(3, 40.0) => 12157665459056928801 · pow(-2, 3) => -8 · pow(0, 0) => 1
        pow(10, -2) => 0.01 · pow(n, 0.5) => 3 · pow(-8, 0.5) => · pow(0, -1) => · pow(0, -0.5) =>
        pow(1, 1e18) => 1 · sqrt(n) => 3 · sqrt(-1) => · ln(1) => 0 · ln(0) => · round(ln(10), 3) => 2.303",
    );
}

#[test]
fn least_and_greatest_give_a_value_as_it_is_written() {
    check(
        "greatest(n, id) => 010 · least(none, id, n) => 9 · least(id, 10) => 010 · least(n, '10') => 10
        greatest(t, log) => 31/Jan/2026:10:00:00 -0500 · least(east, '2026-01-31T23:00Z') => 2026-02-01T00:30:00.250+09:00
        least(word, 'Z', 'a') => Größe · greatest(mark, n) => 9 · greatest(t, mark) => 2026-01-31T14:05:09Z
        greatest(mark, word) => NA · least(mark, none) => · least(none, none) => · least(log - t, 1m) => 60",
    );
}

#[test]
fn between_includes_both_ends() {
    check(
        "n between 9 and id => true · id between 1 and 9 => false · n not between 1 and 8 => true
        word between 'A' and 'H' and n == 9 => true · none between 1 and 2 => false
        log between '2026-01-31 10:00' and '2026-01-31 11:00' => true · '2026-01-31T15:00Z' between t and east => true",
    );
}

#[test]
fn columns_keep_their_names() {
    check(
        "5m => 7 · n + 5m => 16 · bucket(t, 5m) => 2026-01-31T14:05:00Z · date(date) => 2026-01-31
        between between between and 4 => true · n-day => one name · year(s) => another",
    );
}

#[test]
fn texts_are_replaced_and_split() {
    check(
        r"regex_replace('/u/7?q=1', '\d.*', 'N') => /u/N · regex_replace(word, '', '-') => -G-r-ö-ß-e-
        regex_replace('a1 b2', '(\w)(?<d>\d)', '${d}$1x\1$d$$ $') => 1axa1$ $ 2bxb2$ $
        regex_replace('ab', '(a)|b', '[$1]') => [a][] · regex_replace(none, '^', 'x') =>
        split_part('a::b::', '::', 2) => b · split_part(us, '/', -1) => 2026 · split_part(us, '/', -3) => 03
        split_part(us, '/', 4) => · split_part(us, '/', -4) => · split_part(us, '/', 0) =>
        split_part(id, '', 1) => 010 · split_part(us, '/', -1e30) =>",
    );
}

#[test]
fn urls_addresses_and_arrays_are_taken_apart() {
    check(
        r#"url_param('/u/7?q=a%20b', 'q') => a b · url_param('q=c+d%2B', 'q') => c d+
        url_param('http://h/a;q=0?qq=1&q=2&q=3#q=4', 'q') => 2 · url_param('next=/a?b=1&q=%', 'q') => %
        url_param('?a%5B%5D=x=y', 'a[]') => x=y · url_param('/q=1', 'q') => · url_param('/?q', 'q') =>
        url_host('https://me:p@Example.com:8080/a@b') => Example.com · url_host('http://[::1]:80') => ::1
        url_host('/go?to=http://h/') => · url_path('http://h/a%20b?c#d') => /a%20b · url_path('http://h?a/b') =>
        url_path('//a/b?c') => //a/b · url_decode('a+%C3%A9%zz') => a+é%zz
        in_cidr('10.1.2.3', '10.9.9.9/8') => true · in_cidr('11.0.0.0', '10.0.0.0/8') => false
        in_cidr('::ffff:10.0.0.1', '10.0.0.0/8') => true · in_cidr('10.0.0.1', '::ffff:10.0.0.0/104') => true
        in_cidr('2001:db8::1', '10.0.0.1', '2001:db8::/32') => true · in_cidr('::1', '0.0.0.0/0') => false
        in_cidr('1.2.3.4', '::/0') => false · in_cidr('::1', '::/0') => true · in_cidr(mark, '::/0') => false
        array_len('[1, "a\\n,", [2, 3], null]') => 4 · array_len(' [ ] ') => 0 · array_len('[1,') => · array_len(n) =>"#,
    );
}

#[test]
fn bad_constants_and_unknown_names_are_refused_at_once() {
    check_errors(
        ErrorKind::Usage,
        "log - t > 1mo => no fixed length · 1h => needs a calculation · t + 1.5h => such as 90m
        now() + 5 => takes a period · hour('t') => expected a time · t - '03/04/2026' => ambiguous
        strftime(t, 'YYYY') => cannot write · strftime(t, '%!') => cannot write · strptime(us, '%H') => cannot read
        strftime('2026-01-31', t) => expected strftime(time, \"format\") · now(1) => expected now()
        regex_replace(t, '(', '') => not valid · regex_replace(t, 'a', '$1') => no group 1
        in_cidr(t, '10.0.0.0/33') => expected a network · bucket(n, 0) => above zero · n between 1 => expected `and`
        least(n) => expected least(a, b, ...) · weekdy(t) => did you mean \"weekday\" · GSUB(t) => write regex_replace(
        xyzzy(t) => `overspill functions` · sum(n) => window --add · '9999-12-31' + 1d => outside the years",
    );
}

#[test]
fn bad_values_make_bad_rows() {
    check_errors(
        ErrorKind::BadRecord,
        "n + 1d => \"9\" in column n is not a time · t - n => \"9\" in column n is not a time
        word - none => is not a number · us - t => ambiguous · last + 1d => outside the years
        t - 4000000000y => outside the years · t + 4000000000w => outside the years
        strptime(t, '%d/%m/%Y') => not a time in the format \"%d/%m/%Y\" · least(word, 1) => not a number
        in_cidr(word, '::/0') => not an IP address · pow(n, 1e9) => passes 1.8e308 · ln(1e-400) => a float can hold",
    );
}

#[test]
fn new_texts_are_charged_and_limited() {
    for (text, scratch) in [
        ("regex_replace(t, '(.)', '$1$1-')", 30 + REGEX_MEMORY),
        ("url_decode(concat('%', t))", 20),
        ("url_param(t, 'q')", 10),
        ("array_len(t)", 10),
        ("upper(t) between 'a' and 'b'", 10),
        ("split_part(url_path(date(t + 1d)), '-', 1)", 0),
    ] {
        assert_eq!(bind(text, &Locale::default()).unwrap().scratch(10), scratch, "{text}");
    }
    for text in ["regex_replace(id, '.', 'ab')", "url_decode('abcde%20')"] {
        let mut expr = bind(text, &Locale::default()).unwrap();
        expr.limit_len(5);
        assert_eq!(value(expr).unwrap_err().kind(), ErrorKind::Memory, "{text}");
    }
}

#[test]
fn the_reference_has_every_function_in_100_columns() {
    let text = reference();
    assert!(text.lines().all(|line| line.len() <= 100), "{text}");
    assert!(Function::all().all(|function| text.contains(function.signature)));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn replacing_agrees_with_the_regex_crate(
        text in "[ab ]{1,6}",
        pattern in r"\((a|b\*|a\?|\^|\$|\\b|\|){0,3}\)b?",
    ) {
        let expected = regex::Regex::new(&pattern).unwrap().replace_all(&text, "<${1}>");
        let call = format!("regex_replace('{text}', '{pattern}', '<$1>')");
        prop_assert_eq!(bind(&call, &Locale::default()).and_then(value).unwrap(), expected);
    }
}
