//! The bare command, `-h`, `--help`, their examples, and shell completions.

use crate::shell::{Outcome, Shell};

/// The verbs that `--help` lists.
fn verbs(sh: &Shell) -> Vec<String> {
    let help = sh.ok("--help");
    let list = help.lines().skip_while(|line| *line != "Verbs:").skip(1);
    let list = list.take_while(|line| !line.is_empty()).filter(|line| !line.starts_with("   "));
    let verbs = list.filter_map(|line| line.split_whitespace().next());
    verbs.filter(|verb| *verb != "help").map(String::from).collect()
}

#[test]
fn every_verb_has_examples_that_run() {
    let sh = Shell::with_samples("");
    sh.write("logs/access.log", sh.read("access.log"));
    sh.write("access.log.gz", crate::shell::gzip(&sh.read("access.log")));
    let verbs = verbs(&sh);
    assert!(verbs.len() >= 14, "{verbs:?}");
    for verb in [String::new()].iter().chain(&verbs) {
        let help = sh.ok(&format!("{verb} --help"));
        let examples = help.lines().skip_while(|line| *line != "Examples:").skip(1);
        let examples: Vec<&str> = examples.filter(|line| !line.is_empty()).collect();
        assert!(!examples.is_empty(), "{verb} has no examples");
        for example in examples {
            let line = example.strip_prefix("  overspill ").expect("an example takes one line");
            let line = line.split(" > ~").next().unwrap();
            // These two make large data of their own, so here only their syntax is checked.
            let is_long = line == "demo" || line.starts_with("sweep") && !line.contains(" -- ");
            let outcome = sh.run(&format!("{line} {}", if is_long { "--help" } else { "" }));
            outcome.says(line, 0, &[]);
            let output = outcome.text();
            assert!(output.lines().count() > 1 || line.contains(" -o "), "{line}: {output}");
        }
    }
}

#[test]
fn the_bare_command_shows_every_verb_on_one_screen() {
    let sh = Shell::with_samples("");
    sh.write("access.log.gz", crate::shell::gzip(&sh.read("access.log")));
    let bare = sh.run("");
    assert_eq!((bare.status, bare.text()), (Some(2), String::new()));
    let lines: Vec<&str> = bare.stderr.lines().collect();
    assert!(lines.len() < 24 && lines.iter().all(|line| line.len() <= 80), "{}", bare.stderr);
    let groups = bare.stderr.split("\n\n").nth(2).unwrap();
    for verb in verbs(&sh) {
        assert!(groups.split_whitespace().any(|word| word == verb), "{verb} is not in {groups}");
    }
    let examples = lines.iter().filter_map(|line| line.strip_prefix("  overspill "));
    examples.filter(|line| *line != "demo").for_each(|line| sh.run(line).says(line, 0, &[]));
}

#[test]
fn short_help_has_an_example_and_the_verbs_own_flags_and_names_the_rest() {
    let sh = Shell::with(&[]);
    let help = |line: &str| Outcome::of(sh.command(line).env("COLUMNS", "80")).quietly(line);
    let start = "\
Keep the first rows, or the first of each key

Usage: overspill head [OPTIONS] [FILE]...

Example:
  overspill head events.csv -n 5

Arguments:
";
    let head = help("head -h");
    assert!(head.starts_with(start) && head.lines().count() < 24, "{head}");
    let (own, shared) = head.split_once("Shared flags (see `overspill head --help`):\n").unwrap();
    assert!(own.contains("How many rows") && !own.contains("--memory"), "{own}");
    assert!(shared.split_whitespace().all(|word| word.starts_with("--")), "{shared}");
    assert!(shared.contains("--memory") && shared.contains("--tz") && !shared.contains("--right"));
    assert_eq!(help("sort a.csv then head -n 3 -qh"), head);
    assert!(help("gen -h").contains("--memory") && !help("gen -h").contains("--tz"));

    for verb in verbs(&sh) {
        let (short, long) = (sh.ok(&format!("{verb} -h")), sh.ok(&format!("{verb} --help")));
        let example = long.lines().skip_while(|line| *line != "Examples:").nth(1).unwrap();
        assert!(short.contains(&format!("\n\nExample:\n{example}\n\n")), "{short}");
        assert!(short.contains(&format!("\nUsage: overspill {verb}")), "{short}");
        assert!(!short.contains("\n\n\n") && !short.contains("Resources:"), "{short}");
    }
}

#[test]
fn long_help_describes_every_flag_and_the_verbs_own_first() {
    let sh = Shell::with(&[]);
    let help = sh.ok("join --help");
    let places = ["--match-empty", "--memory <SIZE>", "--tz <ZONE>", "Examples:"];
    assert!(places.map(|text| help.find(text).unwrap()).is_sorted(), "{help}");
    assert_eq!(sh.ok("help join"), help);
}

#[test]
fn completions_know_every_verb() {
    let sh = Shell::with(&[]);
    let verbs = verbs(&sh);
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let script = sh.ok(&format!("completions {shell}"));
        assert!(verbs.iter().all(|verb| script.contains(verb)) && script.contains("keep-order"));
    }
}

#[test]
fn the_version_is_the_package_s() {
    Shell::with(&[]).gives("--version", concat!("overspill ", env!("CARGO_PKG_VERSION"), "\n"));
}
