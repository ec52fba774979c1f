//! The `kreisel` command, its files, and its report in a browser.

use crate::*;

use std::path::Path;
use std::process::{Command, Output};

pub fn kreisel(directory: &Path, arguments: &str) -> Output {
    Command::new(env!("CARGO_BIN_EXE_kreisel")).current_dir(directory).args(arguments.split(' ')).output().unwrap()
}

#[track_caller]
pub fn json(directory: &Path, arguments: &str, status: i32) -> Value {
    let output = kreisel(directory, &format!("{arguments} --json"));
    assert_eq!(output.status.code(), Some(status), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn examples_are_written_out_checked_and_run() {
    let directory = directory_with(&[]);
    let here = directory.path();
    assert!(json(here, "example", 0)["examples"]["half_car"].is_string());
    json(here, "example half_car", 0);
    let check = json(here, "check half_car.toml --set m=1t --threads 2", 0);
    assert_eq!(
        [&check["degrees_of_freedom"], &check["redundant_constraints"], &check["mass"]].map(|x| x.as_f64().unwrap()),
        [4.0, 0.0, 1140.0]
    );
    let [run, simulation] = [json(here, "run half_car.toml --out out", 0), json(here, "simulate half_car.toml", 0)];
    assert_eq!(run["analyses"]["bump"]["final"], simulation["final"]);
    assert!(
        ["energy_drift", "steps", "evaluations", "solver_seconds"]
            .iter()
            .all(|key| simulation[key].as_f64().unwrap() > 0.0)
    );
    assert!(
        ["report.html", "bump.csv", "bump.npz", "bump.json"].iter().all(|file| here.join("out").join(file).exists())
    );
    assert_eq!(json(here, "simulate half_car.toml --until 0 --initial heave=5mm", 0)["final"]["heave"], 0.005);

    std::fs::write(here.join("half_car.toml"), "mine").unwrap();
    json(here, "example half_car", 2);
    assert_eq!(std::fs::read_to_string(here.join("half_car.toml")).unwrap(), "mine");
}

#[test]
fn bad_arguments_exit_with_2() {
    let directory = directory_with(&[("m.toml", BLOCK)]);
    for arguments in [
        "absent.toml",
        "m.toml --set k=1",
        "m.toml --initial y=1",
        "m.toml --until -1",
        "m.toml --until 2kg",
        "m.toml --tolerance 0",
        "m.toml --interval 0",
        "m.toml --out m.toml",
        "m.toml --threads 0",
    ] {
        let output = kreisel(directory.path(), &format!("simulate {arguments}"));
        assert!(
            output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains("error"),
            "{arguments}: {output:?}"
        );
    }
}

const ODD_NAMES: &str = r#"
name = "</script><b>&"
initial.phi = 1
outputs = { "=1+1" = "phi", "</script><i>x, \"y\"" = "phi_dot" }"#;

#[test]
fn numpy_reads_the_results_and_the_schema_accepts_the_examples() {
    if !is_available("python3", &["-c", "import numpy, jsonschema, tomllib"]) {
        return;
    }
    let directory = directory_with(&[("m.toml", &format!("{PENDULUM}{ODD_NAMES}"))]);
    json(directory.path(), "simulate m.toml --out .", 0);
    std::fs::write(directory.path().join("schema.json"), kreisel(directory.path(), "schema").stdout).unwrap();
    let script = r#"
import csv, json, jsonschema, numpy, pathlib, sys, tomllib
header, *rows = csv.reader(open("simulation.csv", newline=""))
arrays = numpy.load("simulation.npz")
assert "'=1+1" in header and [name.lstrip("'") for name in header] == list(arrays)
assert (numpy.array(rows, float).T == list(arrays.values())).all() and len(rows) == 2001
schema = json.load(open("schema.json", encoding="utf-8"))
for path in pathlib.Path(sys.argv[1]).parent.glob("*.toml"):
    jsonschema.validate(tomllib.loads(path.read_text("utf-8")), schema)
assert not jsonschema.Draft7Validator(schema).is_valid({"joints": {"j": {"type": "revolute", "from": "a", "to": "b"}}})
"#;
    let output = Command::new("python3")
        .current_dir(&directory)
        .args(["-c", script])
        .arg(example_path("andrews"))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[cfg(unix)]
#[test]
fn the_report_draws_in_a_browser_and_names_stay_text() {
    use std::os::unix::fs::MetadataExt;
    if !is_available("chromium", &["--version"]) {
        return;
    }
    let directory = directory_with(&[("m.toml", &format!("{PENDULUM}{ODD_NAMES}"))]);
    json(directory.path(), "simulate m.toml --until 5 --out .", 0);
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --enable-logging=stderr --dump-dom";
    let is_root = directory.path().metadata().unwrap().uid() == 0;
    let mut browser = Command::new("chromium");
    browser
        .args(flags.split(' '))
        .args(is_root.then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}/profile", directory.path().display()));
    let output = browser.arg(format!("file://{}/report.html", directory.path().display())).output().unwrap();
    let (page, log) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    assert!(!log.contains("Uncaught"), "{log}");
    let page = &page[page.find("<body").unwrap()..page.find("<footer").unwrap()];
    assert!(page.matches("class=\"js-line\"").count() >= 10 && page.contains("<canvas"));
    assert!(page.contains("&lt;/script&gt;&lt;b&gt;&amp;") && !page.contains("<b>") && !page.contains("<i>"));
}
