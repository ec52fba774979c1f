//! The tables, plots and animation that show a model and its simulations.

use crate::elastic::worst::Worst;
use crate::simulation::{Column, Role, unit};
use crate::{Assembly, Simulation, scene};
use indexmap::IndexMap;

use kreisel_report::{Block, Curve, Plot, Table, amplitude_spectrum, figure};

const CURVES_PER_PLOT: usize = 10;
const PLOTS_PER_GROUP: usize = 3;
const PHASE_PORTRAITS: usize = 6;
const FRAMES: usize = 400;
/// Large models get fewer frames, to keep within this many poses.
const POSES: usize = 50_000;

pub(crate) fn model_table(assembly: &Assembly) -> Table {
    let mut table = Table::default();
    table.push(["bodies", &assembly.definition.body_count.to_string()]);
    table.push(["mass", &format!("{} kg", figure(assembly.mass(), 9))]);
    table.push(["degrees of freedom", &assembly.degrees_of_freedom().to_string()]);
    table.push(["redundant constraints", &assembly.redundant_constraints().to_string()]);
    table
}

pub(crate) fn initial_table(assembly: &Assembly) -> Table {
    let (mechanism, mut table) = (assembly.instance.mechanism(), Table::new(&["name", "initial value", "unit"]));
    for (i, (variable, &value)) in mechanism.state().iter().zip(assembly.initial_state()).enumerate() {
        table.push([&variable.name, &figure(value, 9), &unit(variable, mechanism.rates().contains(&i))]);
    }
    table
}

pub(crate) fn run_table(simulation: &Simulation) -> Table {
    let (statistics, mut table) = (simulation.run.statistics, Table::default());
    table.push(["energy drift", &format!("{} J", figure(simulation.energy_drift(), 2))]);
    let details = format!(
        "{} implicit, {} rejected, {} events",
        statistics.implicit_steps, statistics.rejected_steps, statistics.events
    );
    table.push(["steps", &format!("{} ({details})", statistics.steps)]);
    table.push(["evaluations", &format!("{} ({})", statistics.evaluations, simulation.backend_name())]);
    table.push(["solver time", &format!("{} s", figure(simulation.solver_seconds(), 3))]);
    table
}

/// Outputs come first, since they are what the user asked for.
pub(crate) fn final_table(simulation: &Simulation) -> Table {
    let mut table = Table::new(&[
        "name",
        &format!("at t = {} s", figure(simulation.last_value(&simulation.columns[0]), 9)),
        "unit",
    ]);
    for role in [Role::Output, Role::Coordinate, Role::Rate, Role::State] {
        for column in simulation.columns.iter().filter(|column| column.role == role) {
            table.push([&label(column), &figure(simulation.last_value(column), 9), &column.unit]);
        }
    }
    table
}

fn label(column: &Column) -> String {
    if column.is_indeterminate { format!("{} (indeterminate)", column.name) } else { column.name.clone() }
}

pub(crate) fn with_unit(name: &str, unit: &str) -> String {
    if unit.is_empty() { name.to_owned() } else { format!("{name} [{unit}]") }
}

/// A result without a known unit is a pure number or a formula of bare ones, and so in SI units too.
pub(crate) fn axis(name: &str, unit: &str) -> String {
    with_unit(name, if unit.is_empty() { "SI" } else { unit })
}

pub(crate) fn simulation_details(simulation: &Simulation) -> Vec<Block> {
    let (assembly, rows) = (&simulation.assembly, simulation.rows.overview().len());
    let stride = rows.div_ceil((POSES / assembly.definition.body_count).clamp(2, FRAMES) + 1);
    let frame = |row: &[f64]| (row[0], row[1..=assembly.initial_state().len()].to_vec());
    let mut blocks = Vec::new();
    if simulation.rows.stride > 1 {
        let message = format!(
            "Plots and spectra show one row in {}, and may miss or alias fast motion. The files and the tables have all.",
            simulation.rows.stride
        );
        blocks.push(Block::Alert(message));
    } else if simulation.steps() > 2 * rows as u64 && simulation.is_complete {
        let message = format!(
            "The run took {} steps but has {rows} rows, so plots and spectra may miss or alias fast motion. A shorter interval shows it.",
            simulation.steps()
        );
        blocks.push(Block::Alert(message));
    }
    let shown: Vec<&[f64]> = simulation.rows.overview().step_by(stride).collect();
    blocks.push(scene::spinning_animation(assembly, shown.iter().map(|row| frame(row)), &|body, number| {
        body.angle(&assembly.definition, simulation.state_and_outputs(shown[number]).1)
    }));
    blocks.extend(Worst::pictures(simulation.worst()));
    blocks.extend(simulation.cycle.iter().flat_map(|&window| simulation.cycle_portraits(window)));
    let time = simulation.values(&simulation.columns[0]);
    let mut over_time = grouped_plots(
        simulation,
        &[Role::Output, Role::Coordinate, Role::Rate, Role::State, Role::Energy],
        &|column| Curve::new(&label(column), &time, &simulation.values(column)),
    );
    over_time.push(energy_balance(simulation, &time));
    for (heading, plots) in
        [("Over time", over_time), ("Phase portraits", phase_portraits(simulation)), ("Spectra", spectra(simulation))]
    {
        if !plots.is_empty() {
            blocks.extend([Block::Heading(heading.to_owned()), Block::Plots(plots)]);
        }
    }
    blocks.push(Block::Heading("At the end".to_owned()));
    blocks.extend(simulation.loads().blocks());
    blocks
}

/// Plots over time, of the columns that share a role and a unit.
fn grouped_plots(simulation: &Simulation, roles: &[Role], curve: &dyn Fn(&Column) -> Curve) -> Vec<Plot> {
    let mut plots = Vec::new();
    for &role in roles {
        let mut groups: IndexMap<&str, Vec<&Column>> = IndexMap::new();
        simulation
            .columns
            .iter()
            .filter(|column| column.role == role)
            .for_each(|column| groups.entry(&column.unit).or_default().push(column));
        let (title, quantity) = match role {
            Role::Coordinate => ("Coordinates", "coordinate"),
            Role::Rate => ("Rates", "rate"),
            Role::State => ("States of elements", "state"),
            Role::Energy => ("Energies and work", "energy"),
            Role::Output | Role::Time => ("Outputs", "output"),
        };
        for (unit, columns) in groups {
            for (i, shown) in columns.chunks(CURVES_PER_PLOT).take(PLOTS_PER_GROUP).enumerate() {
                let first = i * CURVES_PER_PLOT;
                let share = if shown.len() < columns.len() {
                    format!(" {} to {} of {}", first + 1, first + shown.len(), columns.len())
                } else {
                    String::new()
                };
                let curves = shown.iter().map(|column| curve(column)).collect();
                plots.push(Plot::new(&format!("{title}{share}"), "t [s]", &axis(quantity, unit), curves));
            }
        }
    }
    plots
}

fn energy_balance(simulation: &Simulation, time: &[f64]) -> Plot {
    let [work, kinetic, potential] =
        ["energy.work", "energy.kinetic", "energy.potential"].map(|name| simulation.column(name).unwrap_or_default());
    let balance: Vec<f64> =
        (0..time.len()).map(|i| kinetic[i] + potential[i] - kinetic[0] - potential[0] - work[i]).collect();
    Plot::new("Energy balance", "t [s]", "E − E₀ − work [J]", vec![Curve::new("drift", time, &balance)])
}

fn phase_portraits(simulation: &Simulation) -> Vec<Plot> {
    let column = |state: usize| simulation.columns.iter().find(|column| column.index == 1 + state);
    let pairs = simulation
        .assembly
        .instance
        .mechanism()
        .phase_pairs()
        .filter_map(|(position, rate)| column(position).zip(column(rate)));
    let portrait = |(position, rate): (&Column, &Column)| {
        let (x, y) = (simulation.values(position), simulation.values(rate));
        let [x_label, y_label] = [position, rate].map(|column| axis(&column.name, &column.unit));
        let moves = y.iter().any(|rate| rate.abs() > 1e-12);
        moves.then(|| Plot::new(&position.name, &x_label, &y_label, vec![Curve::new(&position.name, &x, &y)]))
    };
    pairs.filter_map(portrait).take(PHASE_PORTRAITS).collect()
}

fn spectra(simulation: &Simulation) -> Vec<Plot> {
    // The last row may come sooner than the others.
    let even_rows = simulation.rows.overview().len() - 1;
    if even_rows < 16 {
        return Vec::new();
    }
    let spectrum = |column: &Column| {
        let (frequencies, amplitudes) = amplitude_spectrum(
            &simulation.values(column)[..even_rows],
            simulation.interval * simulation.rows.stride as f64,
        );
        // Beyond the last line that matters there is only the window's skirt.
        let floor = 1e-4 * kreisel_numerics::largest(amplitudes.iter().copied());
        let end = amplitudes.iter().rposition(|&amplitude| amplitude > floor).map_or(0, |last| last + 1);
        let shown: Vec<f64> = amplitudes[..end].iter().map(|amplitude| amplitude.max(0.1 * floor)).collect();
        Curve::new(&label(column), &frequencies[..end], &shown)
    };
    let plots = grouped_plots(simulation, &[Role::Output, Role::Coordinate], &spectrum).into_iter();
    plots
        .filter(|plot| !plot.curves.iter().all(Curve::is_empty))
        .map(|plot| Plot {
            title: format!("{}: zero-to-peak amplitude", plot.title),
            x_label: "frequency [Hz]".to_owned(),
            is_logarithmic: [false, true],
            ..plot
        })
        .collect()
}
