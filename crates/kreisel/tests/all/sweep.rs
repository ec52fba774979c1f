//! Sweeps: their cases, failures, threads and resumption.

use crate::command_line::{json, kreisel};
use crate::*;
use kreisel::Control;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const SPRUNG: &str = r#"
parameters = { k = "8 N/m", m = "2 kg" }
bodies.block.mass = "m"
joints.x = { type = "prismatic", from = "ground", to = "block", axis = [1, 0, 0] }
forces.k = { type = "joint", coordinate = "x", stiffness = "k" }
"#;

fn values(sweep: &Value, name: &str) -> Vec<f64> {
    sweep["cases"].as_array().unwrap().iter().map(|case| number(&case["values"][name])).collect()
}

#[test]
fn a_grid_goes_on_past_a_case_that_fails() {
    let sweep = warned(
        &model(&[SPRUNG]),
        "sweep",
        json!({ "analysis": "modes", "vary": { "m": "-2,2,8", "k": "8:0.032 kN/m:2" } }),
        "2 of 6 cases failed",
    );
    assert_eq!(
        (values(&sweep, "m"), values(&sweep, "k")[..2].to_vec()),
        (vec![-2.0, -2.0, 2.0, 2.0, 8.0, 8.0], vec![8.0, 32.0])
    );
    assert!(sweep["cases"][1]["error"].as_str().unwrap().contains("bodies.block.mass"));
    assert_all_near(
        &[2, 3, 4, 5].map(|case| number(&sweep["cases"][case]["result"]["modes"][0]["imag"])),
        &[2.0, 4.0, 1.0, 2.0],
        1e-13,
    );
}

#[test]
fn cases_come_from_a_file_with_units() {
    let directory = directory_with(&[
        ("m.toml", SPRUNG),
        ("cases.csv", "Trial\r\nk [kN/m];x [mm]\r\n0,008;500\r\n0,018;-250\r\n"),
        ("one.csv", "m\n2\n8\n"),
    ]);
    let sweep =
        json(directory.path(), "sweep m.toml --analysis simulate --with until=1 --cases cases.csv --out out", 0);
    assert_all_near(
        &[0, 1].map(|case| number(&sweep["cases"][case]["result"]["final"]["x"])),
        &[0.5 * 2_f64.cos(), -0.25 * 3_f64.cos()],
        1e-7,
    );
    assert!(
        std::fs::read_to_string(directory.path().join("out/sweep.csv"))
            .unwrap()
            .starts_with("k,x,result.time,result.final.x,")
    );
    let sweep = json(directory.path(), "sweep m.toml --analysis stability --with vary=k=-1:2 --cases one.csv", 0);
    assert_near(number(&sweep["cases"][1]["result"]["boundaries"][0]["value"]), 0.0, 1e-9);
    for flags in [
        "--analysis modes",
        "--analysis sweep --vary k=1:2",
        "--analysis modes --vary k=1:2 --with cont=1",
        "--analysis modes --vary k=1:2 --vary k=2:3",
    ] {
        json(directory.path(), &format!("sweep m.toml {flags}"), 2);
    }
}

#[test]
fn samples_are_seeded_and_have_their_distribution() {
    let draw = |seed: u32| {
        analyse(
            &model(&[SPRUNG]),
            "sweep",
            json!({ "analysis": "equilibrium", "samples": 1000, "seed": seed, "vary.k": "1:3", "normal.m": "10:500 g" }),
        )
    };
    let (sweep, moment) = (draw(0), |values: Vec<f64>, about: f64, power: i32| {
        values.iter().map(|x| (x - about).powi(power)).sum::<f64>() / 1e3
    });
    // The first number of SplitMix64 from the seed 0 is 0xe220a8397b1dcdaf.
    assert_near(values(&sweep, "k")[0], 1.0 + 2.0 * 0xe220a8397b1dcdaf_u64 as f64 / 2_f64.powi(64), 1e-15);
    assert_all_near(&[1, 2].map(|power| moment(values(&sweep, "k"), 2.0, power)), &[0.0, 1.0 / 3.0], 0.05);
    assert_all_near(&[1, 2].map(|power| moment(values(&sweep, "m"), 10.0, power)), &[0.0, 0.25], 0.05);
    assert_ne!(values(&draw(1), "k"), values(&sweep, "k"));
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let examples = example_path("bicycle").with_file_name("");
    for command in [
        "sweep bicycle.toml --analysis modes --samples 12 --vary speed=0:8 --vary trail=0:0.1",
        "sweep slider_crank.toml --analysis simulate --with until=0.3 --vary speed=5:40:9",
        "stability ziegler.toml --vary load=0:3:17 --vary m=-1:2:9",
        "stability mathieu.toml --vary a=-1:2:9",
    ] {
        let [one, three] = [1, 3].map(|threads| kreisel(&examples, &format!("{command} --json --threads {threads}")));
        assert!(one.status.success() && one == three, "{command}: {}", String::from_utf8_lossy(&one.stderr));
    }
}

#[test]
fn an_interrupted_sweep_resumes_and_only_the_same_one_does() {
    let (directory, model, sweep) =
        (directory_with(&[]), model(&[SPRUNG]), analysis("sweep", json!({ "analysis": "modes", "vary.k": "1:40:40" })));
    let calls = AtomicUsize::new(0);
    let (stop, mut control) = (|_| calls.fetch_add(1, Relaxed) < 15, Control::default());
    control.progress = Some(&stop);
    control.store = Some(directory.path());
    let error = model.analyse_with(&sweep, &control).unwrap_err();
    assert!(error.to_string().contains("interrupted") && error.partial().unwrap().to_json()["completed"] == false);
    let journal = std::fs::read_dir(&directory).unwrap().next().unwrap().unwrap().path();
    let text = std::fs::read_to_string(&journal).unwrap();
    std::fs::write(&journal, &text[..text.len() - 9]).unwrap();

    control.progress = None;
    assert_eq!(with(model.clone(), &[("m", 3.0)]).analyse_with(&sweep, &control).unwrap().to_json()["resumed"], 0);
    let resumed = model.analyse_with(&sweep, &control).unwrap();
    assert_eq!(resumed.to_json()["resumed"], 14);
    assert_eq!(resumed.to_json()["cases"], model.analyse(&sweep).unwrap().to_json()["cases"]);
    resumed.write(&directory).unwrap();
    assert!(!journal.exists());
}

#[test]
fn a_swept_response_keeps_both_parts() {
    let directory = directory_with(&[("m.toml", SPRUNG)]);
    json(directory.path(), "sweep m.toml --analysis response --with frequencies=1 --vary k=1:2:2 --out out", 0);
    let table = std::fs::read_to_string(directory.path().join("out/sweep.csv")).unwrap();
    assert!(table.contains("result.outputs.x.real.1,result.outputs.x.imag.1"), "{table}");
}

#[test]
fn bad_cases_are_refused_for_their_cause() {
    let directory = directory_with(&[("m.toml", SPRUNG), ("empty.csv", "m,k,x\n1,2,\n3,4,\n")]);
    for (flags, words) in [
        ("--cases empty.csv", "`x` holds no values"),
        ("--vary k=1:2 --vary k=2:3", "`k` is given twice"),
        ("--samples 3 --normal m=2:-1", "negative"),
    ] {
        let output = kreisel(directory.path(), &format!("sweep m.toml --analysis modes {flags}"));
        assert!(
            output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains(words),
            "{output:?}"
        );
    }
}
