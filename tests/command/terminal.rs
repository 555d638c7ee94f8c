//! What a user sees on a terminal, and the sessions that the docs show.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::fd::FromRawFd;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::ptr::null_mut;

use crate::shell::{PROGRAM, Shell, project};

/// A process whose output and errors go to a terminal of 100 columns.
struct Session {
    child: Child,
    screen: File,
    seen: Vec<u8>,
}

impl Session {
    fn start(mut command: Command, term: &str, stdin: Stdio) -> Session {
        let (mut master, mut slave) = (0, 0);
        let mut size = libc::winsize { ws_row: 40, ws_col: 100, ws_xpixel: 0, ws_ypixel: 0 };
        // SAFETY: the pointers are to live locals, or null where that is allowed. On success both
        // descriptors are open, and nothing else owns them.
        let ends = unsafe {
            assert_eq!(
                libc::openpty(&mut master, &mut slave, null_mut(), null_mut(), &raw mut size),
                0
            );
            [master, slave].map(|fd| File::from_raw_fd(fd))
        };
        // Unlike the originals, copies are not inherited by the processes of other tests.
        let [screen, tty] = ends.map(|end| end.try_clone().unwrap());
        command.env("TERM", term).stdin(stdin).stdout(tty.try_clone().unwrap()).stderr(tty);
        Session { child: command.spawn().unwrap(), screen, seen: Vec::new() }
    }

    /// Reads until the screen has shown `words`, or else to its end.
    fn wait_for(&mut self, words: Option<&str>) -> String {
        let mut buffer = [0; 4096];
        loop {
            let text = String::from_utf8_lossy(&self.seen).replace("\r\n", "\n");
            if words.is_some_and(|words| text.contains(words)) {
                return text;
            }
            // Linux ends a terminal with an error.
            match self.screen.read(&mut buffer) {
                Ok(0) | Err(_) => return text,
                Ok(count) => self.seen.extend_from_slice(&buffer[..count]),
            }
        }
    }

    /// All that was shown, and whether the process succeeded.
    fn finish(mut self) -> (String, bool) {
        drop(self.child.stdin.take());
        (self.wait_for(None), self.child.wait().unwrap().success())
    }
}

#[test]
fn a_terminal_gets_a_table_unless_told_otherwise() {
    let sh = Shell::with(&[("t.csv", "k,n\nabc,1\n")]);
    let shown = |line| Session::start(sh.command(line), "dumb", Stdio::null()).finish().0;
    assert_eq!(shown("cat t.csv"), sh.ok("cat t.csv --to table"));
    assert_eq!(shown("cat t.csv --to csv"), sh.read("t.csv"));
    assert_eq!(shown("cat t.csv -o copy"), "");
    assert_eq!(sh.read("copy"), sh.read("t.csv"));
}

#[test]
fn a_table_fits_a_terminal_and_is_left_alone_anywhere_else() {
    let [a, b, c] = [("a", 49), ("b", 49), ("b", 50)].map(|(letter, len)| letter.repeat(len));
    let sh = Shell::with(&[("100.csv", &format!("k,v\n{a},{b}\n"))]);
    sh.write("101.csv", format!("k,v\n{a},{c}\n"));
    let run = |line, columns| {
        let mut command = sh.command(line);
        command.env("COLUMNS", columns);
        command
    };
    let shown =
        |line, columns| Session::start(run(line, columns), "dumb", Stdio::null()).finish().0;
    for ignored in ["", "0", "wide"] {
        assert_eq!(shown("cat 100.csv", ignored), sh.ok("cat 100.csv --to table"));
        assert_eq!(shown("cat 101.csv", ignored), format!("k  {a}\nv  {c}\n"));
    }
    let columns = sh.ok("cat 101.csv --to table");
    assert!(columns.ends_with(&format!("\n{a}  {c}\n")));
    assert_eq!(shown("cat 101.csv", "101"), columns);
    assert_eq!(shown("cat 101.csv --to table -o copy", "20"), "");
    assert_eq!(sh.read("copy"), columns);
    assert_eq!(run("cat 101.csv --to table", "20").output().unwrap().stdout, columns.as_bytes());
    assert!(shown("gen events --rows 2 --to table", "30").contains("\n--------\ntime "));
}

#[test]
fn progress_is_shown_while_a_job_runs_and_gone_before_its_rows() {
    let sh = Shell::with(&[]);
    let mut session = Session::start(sh.command("group --from lines"), "xterm", Stdio::piped());
    let rows = "a line of text\n".repeat(100_000);
    session.child.stdin.as_mut().unwrap().write_all(rows.as_bytes()).unwrap();
    let bar = session.wait_for(Some("spilled"));
    assert!(bar.contains("scan") && bar.contains("/s"), "{bar:?}");
    let (shown, _) = session.finish();
    let after_last_erasure = shown.rsplit("\x1b[2K").next().unwrap();
    assert_eq!(after_last_erasure, sh.pipe(rows, "group --from lines --to table").text());
}

#[test]
fn a_job_that_waits_for_typing_says_so() {
    let sh = Shell::with(&[]);
    let mut command = sh.program("sh");
    command.args(["-c", "exec \"$0\" sort --to lines <&1", &PROGRAM]);
    let mut session = Session::start(command, "xterm", Stdio::null());
    session.wait_for(Some("reading from the terminal"));
    session.screen.write_all(b"b\na\n\x04\x04\x04").unwrap();
    let (shown, succeeded) = session.finish();
    assert!(succeeded && shown.contains("reading from the terminal"), "{shown:?}");
    assert!(shown.ends_with("a\nb\n"), "{shown:?}");
}

/// Runs the `console` blocks of a page in one folder, and returns the page with what was shown.
fn replay(page: &str) -> String {
    let sh = Shell::with_samples("datasets/");
    let programs = Path::new(&*PROGRAM).parent().unwrap();
    let path = format!("{}:{}", programs.display(), std::env::var("PATH").unwrap());
    let (mut folder, mut in_block, mut replayed) = (sh.path(""), false, String::new());
    let mut lines = page.lines().peekable();
    while let Some(line) = lines.next() {
        replayed.extend([line, "\n"]);
        in_block = line == "```console" || in_block && line != "```";
        let Some(mut script) = line.strip_prefix("$ ").filter(|_| in_block).map(String::from)
        else {
            continue;
        };
        while let Some(more) = lines.next_if(|_| script.ends_with('\\')) {
            replayed.extend([more, "\n"]);
            script.extend(["\n", more]);
        }
        if let Some(name) = script.strip_prefix("cd ") {
            folder.push(name);
            continue;
        }
        let is_output = |line: &&str| *line != "```" && !line.starts_with("$ ");
        while lines.next_if(is_output).is_some() {}
        let mut command = sh.program("sh");
        command.args(["-c", &script]).current_dir(&folder).env("PATH", &path).env("LC_ALL", "C");
        let (shown, succeeded) = Session::start(command, "dumb", Stdio::null()).finish();
        assert!(succeeded || shown.contains("overspill: "), "{script} failed: {shown}");
        replayed.extend(shown.lines().flat_map(|line| [line.trim_end(), "\n"]));
    }
    replayed
}

/// With `UPDATE_DOCS` set, this writes what the commands show into the pages.
#[test]
fn the_docs_show_what_the_commands_print() {
    let docs = fs::read_dir(project().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.chain(["README.md", "datasets/README.md"].map(|name| project().join(name)));
    for path in pages.filter(|path| path.is_file() && path.extension() == Some("md".as_ref())) {
        let page = fs::read_to_string(&path).unwrap();
        let replayed = replay(&page);
        if std::env::var_os("UPDATE_DOCS").is_some() {
            fs::write(path, replayed).unwrap();
            continue;
        }
        for (number, (shown, written)) in (1..).zip(replayed.lines().zip(page.lines())) {
            assert_eq!(shown, written, "{}:{number}; UPDATE_DOCS=1 rewrites it", path.display());
        }
    }
}

#[test]
fn a_page_that_shows_something_else_is_corrected() {
    let page = |output: &str| format!("```console\n$ seq 11 13\n{output}```\n");
    for written in ["", "11\n12\n", "11\n12\n13\n"] {
        assert_eq!(replay(&page(written)), page("11\n12\n13\n"));
    }
}
