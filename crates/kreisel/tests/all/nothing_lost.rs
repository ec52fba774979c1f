//! What a run leaves that fails, is stopped, finds the disk full, or outgrows the memory.

use crate::command_line::json;
use crate::*;
use std::path::Path;
use std::process::{Child, Command, Stdio};

#[test]
fn a_failed_run_writes_what_it_computed_beside_earlier_results() {
    let directory = directory_with(&[(
        "m.toml",
        &format!("{BLOCK}forces.f = {{ type = \"joint\", coordinate = \"x\", value = \"1/(2 - t)^2\" }}"),
    )]);
    let read = |file: &str| std::fs::read_to_string(directory.path().join("out").join(file)).unwrap();
    json(directory.path(), "simulate m.toml --until 1 --out out", 0);
    let earlier = ["simulation.csv", "report.html"].map(read);
    let failed = json(directory.path(), "simulate m.toml --until 4 --out out", 1);
    assert!(failed["completed"] == false && failed["error"].as_str().unwrap().contains("at t = 2 s"), "{failed}");
    assert_eq!(["simulation.csv", "report.html"].map(read), earlier);
    assert!(
        read("simulation.partial.csv").lines().count() > 1000 && read("report.partial.html").contains("incomplete")
    );
}

/// The name and content of each file, hidden ones too.
fn files(directory: &Path) -> std::collections::BTreeMap<String, Vec<u8>> {
    let paths = std::fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.file_name().unwrap().display().to_string(), std::fs::read(path).unwrap())).collect()
}

/// A pendulum, with the results of an earlier run in `out`.
fn with_earlier_results() -> tempfile::TempDir {
    let directory = directory_with(&[("m.toml", &format!("{PENDULUM}initial.phi = 1"))]);
    json(directory.path(), "simulate m.toml --out out", 0);
    directory
}

/// A run that takes hours, once it has written some rows.
fn under_way(directory: &Path) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_kreisel"));
    command.stdout(Stdio::null()).stderr(Stdio::null()).current_dir(directory);
    let mut child = command.args("simulate m.toml --until 1e7 --interval 100 --out out".split(' ')).spawn().unwrap();
    while std::fs::read_to_string(directory.join("out/simulation.running.csv")).map_or(0, |text| text.lines().count())
        < 3
    {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    child
}

#[cfg(unix)]
#[test]
fn a_stopped_run_keeps_its_rows_under_a_name_that_says_so() {
    for (signal, status, name) in
        [("-INT", Some(1), "partial"), ("-TERM", Some(1), "partial"), ("-KILL", None, "running")]
    {
        let directory = with_earlier_results();
        let out = directory.path().join("out");
        let (earlier, mut child) = (files(&out), under_way(directory.path()));
        Command::new("kill").args([signal, &child.id().to_string()]).status().unwrap();
        assert_eq!(child.wait().unwrap().code(), status);
        let mut left = files(&out);
        assert!(earlier.iter().all(|(name, content)| left.remove(name).as_ref() == Some(content)));
        assert!(left.keys().all(|own| own.contains(name)), "{:?}", left.keys());
        let rows = String::from_utf8_lossy(&left[&format!("simulation.{name}.csv")]).into_owned();
        assert!(rows.lines().nth(2).unwrap().starts_with("100"), "{rows}");
    }
}

#[cfg(unix)]
#[test]
fn a_disk_that_takes_no_more_leaves_the_earlier_results_whole() {
    let directory = with_earlier_results();
    let earlier = files(&directory.path().join("out"));
    // Too little for the table, then for the report alone.
    for blocks in [20, 2000] {
        let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" simulate m.toml --until 2 --out out");
        let mut shell = Command::new("sh");
        let output =
            shell.current_dir(&directory).args(["-c", &script, env!("CARGO_BIN_EXE_kreisel")]).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && message.contains("free space"), "{message}");
        assert!(files(&directory.path().join("out")) == earlier);
    }
}

#[test]
fn a_run_too_long_for_the_memory_gives_every_row() {
    let outputs: String = (0..200).map(|k| format!("outputs.y{k} = \"{k}*x\"\n")).collect();
    let mut settings = Settings::until(3.0);
    settings.interval = Some(1e-4);
    let run = model(&[BLOCK, &outputs, "initial.x_dot = 2"]).simulate(&settings).unwrap();
    let expected: Vec<f64> = (0..=30_000).map(|row| 199.0 * 2e-4 * f64::from(row)).collect();
    assert_all_near(&run.column("y199").unwrap(), &expected, 1e-9);
}
