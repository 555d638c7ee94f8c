//! `--help`, its examples, and shell completions.

use crate::shell::Shell;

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
