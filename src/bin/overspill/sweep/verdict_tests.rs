//! What the advice and the page make of given times.

use super::advice::{Advice, Verdict};
use super::load::{CpuClock, OtherLoad};
use super::report::SweepReport;
use super::results::Results;
use super::setting::Setting;
use super::tests::{advice, outcome, results, setting, trial};
use super::trial::Trial;

fn verdict(times: &[&[f64]]) -> Verdict {
    let rows: Vec<_> = (1..).zip(times).map(|(step, &times)| (32 * step, times, 0)).collect();
    Advice::new(&results(&rows)).unwrap().verdict()
}

fn page_and_chart(results: &Results) -> (String, String) {
    let advice = Advice::new(results).unwrap();
    let report = SweepReport { results, advice: &advice, job: "sort", facts: &[] };
    (report.page(), report.chart())
}

#[test]
fn a_winner_must_stand_clear_of_every_other_setting() {
    let (slow, fast) = (&[8.0, 8.1, 8.2][..], &[4.0, 4.1, 4.2][..]);
    assert_eq!(verdict(&[slow, fast]), Verdict::Winner);
    assert_eq!(verdict(&[fast]), Verdict::Winner);
    assert_eq!(verdict(&[slow, fast, &[4.2, 4.5, 4.6]]), Verdict::SomeTie(2));
    assert_eq!(verdict(&[fast, fast]), Verdict::AllTie);
    assert_eq!(verdict(&[&[8.0], &[4.0]]), Verdict::Unknown);
}

#[test]
fn trials_that_agree_by_luck_do_not_win_a_noisy_sweep() {
    let lucky = &[3.89, 3.9, 3.91][..];
    assert_eq!(verdict(&[lucky, &[4.0, 4.3, 4.9], &[4.0, 4.4, 5.0]]), Verdict::AllTie);
    assert_eq!(verdict(&[lucky, &[4.29, 4.3, 4.31], &[4.39, 4.4, 4.41]]), Verdict::Winner);
}

#[test]
fn more_trials_outweigh_a_stray_one() {
    assert_eq!(verdict(&[&[4.0, 4.0, 9.0], &[5.0; 3]]), Verdict::AllTie);
    assert_eq!(verdict(&[&[4.0, 4.0, 4.0, 4.0, 4.0, 4.0, 9.0], &[5.0; 7]]), Verdict::Winner);
}

#[test]
fn the_page_and_the_advice_name_no_winner_in_noise() {
    let at = |memory, threads, times: [f64; 3]| {
        outcome(Setting { threads, ..setting(memory) }, times.map(|time| Ok(trial(time, 9))))
    };
    let noisy = Results(vec![
        at(32, 1, [4.0, 5.1, 6.0]),
        at(32, 2, [4.0, 5.0, 6.0]),
        at(64, 1, [3.5, 4.0, 5.0]),
    ]);
    let (text, (page, _)) = (advice(&noisy), page_and_chart(&noisy));
    let first = "The smallest budget within the noise of the best time, 4.00 s, is --memory 32M (5";
    assert!(text.starts_with(first), "{text}");
    assert!(page.contains("within the noise of the best time</h2><b>32M</b>"));
    assert!(page.contains("Best time</h2><b>no winner</b>") && !page.contains("class='advised'"));
    for both in [text, page] {
        assert!(both.contains("in time are within the noise, so there is no winner"), "{both}");
    }

    let tied = results(&[(32, &[8.0, 8.1], 9), (64, &[4.0, 4.1], 0), (128, &[4.0, 4.2], 0)]);
    assert!(advice(&tied).contains("between the fastest and one other setting are within"));
    assert!(page_and_chart(&tied).0.contains("<p>2 settings are within the noise of 4.05 s"));

    let clear = results(&[(32, &[8.0, 8.1], 9), (64, &[4.0, 4.1], 0)]);
    let (page, _) = page_and_chart(&clear);
    assert!(page.contains("Best time</h2><b>64M</b>") && page.contains("class='advised'"));
    assert!(!page.contains("winner") && !advice(&clear).contains("winner"));
}

#[test]
fn other_work_is_the_machines_time_less_the_jobs() {
    let clock = |all| CpuClock::parse(&format!("cpu  {all}\ncpu0 1\ncpu1 1\nintr 5\n"));
    let (before, after) =
        (clock("100 0 50 900 7 0 0 0 0 0"), clock("300 25 100 999 99 5 20 50 9 9"));
    let load = after.unwrap().since(before.unwrap(), 2.0);
    assert_eq!(load, OtherLoad { cpu_seconds: 1.5, cores: 2 });
    assert!(clock("1 2 3").is_none() && CpuClock::parse("").is_none());
}

#[test]
fn a_busy_machine_is_noticed() {
    let sweep = |seconds, cpu_seconds, cores| {
        let trial =
            Trial { other_load: Some(OtherLoad { cpu_seconds, cores }), ..trial(seconds, 0) };
        Results(vec![outcome(setting(32), [Ok(trial.clone()), Ok(trial)])])
    };
    let (busy, remark) = (sweep(2.0, 3.0, 4), "busy: other work took 1.5 of its 4 cores");
    assert!(advice(&busy).contains(remark) && page_and_chart(&busy).0.contains(remark));
    let unknown = results(&[(32, &[2.0], 0)]);
    for quiet in [sweep(2.0, 0.8, 2), sweep(2.0, 3.0, 64), sweep(0.01, 0.02, 4), unknown] {
        assert!(!advice(&quiet).contains("busy"));
    }
}

#[test]
fn a_medians_label_is_by_its_point_however_wide_the_range() {
    let sweep = results(&[
        (32, &[4.0, 5.0, 9.0], 9),
        (64, &[1.0, 2.0, 9.0], 9),
        (128, &[1.0, 4.0, 9.0], 0),
        (256, &[0.1, 0.2, 9.0], 0),
    ]);
    let (_, chart) = page_and_chart(&sweep);
    let labels = chart.split("<circle").skip(1).map(|mark| {
        let number = |name: &str| -> f64 {
            let (_, rest) = mark.split_once(&format!(" {name}='")).unwrap();
            rest.split('\'').next().unwrap().parse().unwrap()
        };
        (number("x") - number("cx"), number("y") - number("cy") + number("dy"))
    });
    // The dip's label is below it. The last one would be too, but for the axis.
    assert_eq!(labels.collect::<Vec<_>>(), [(0.0, -8.0), (0.0, 16.0), (0.0, -8.0), (0.0, -8.0)]);
}
