//! The equations as functions in C, Rust, Python and MATLAB/Octave.
//!
//! Each takes the time t, the state x, the parameters p and the inputs u, which are the values of
//! unspecified functions and forces. The solver for the accelerations is a template in each language.

use crate::read::symbolic::SymbolicParameter;
use kreisel_multibody::Formulation;
use kreisel_symbolic::algebra::{Class, Function, Names, Shared, Symbol, Term, share};
use kreisel_symbolic::print::{Language, Printer};
use kreisel_symbolic::{Expr, Node, Table, reachable, substitute};
use std::collections::HashSet;
use std::sync::Arc;

const FUNCTIONS: [&str; 10] = [
    "mass_matrix",
    "gyroscopic",
    "forces",
    "constraints",
    "constraint_rates",
    "constraint_jacobian",
    "constraint_bias",
    "coordinate_rates",
    "state_rates",
    "body_jacobians",
];

struct Routine {
    name: &'static str,
    rows: usize,
    /// `None` for a vector.
    columns: Option<usize>,
    body: Shared,
}

pub(super) struct Program {
    /// The symbols of x, p and u.
    arguments: [Vec<Arc<Symbol>>; 3],
    defaults: Vec<Option<f64>>,
    /// What each input stands for, as text.
    meanings: Vec<String>,
    rates: usize,
    constraints: usize,
    routines: Vec<Routine>,
}

impl Program {
    /// `candidates` are two equal forms of each function but the last; the cheaper one is taken.
    pub fn new(
        formulation: &Formulation,
        names: &Names,
        parameters: &[SymbolicParameter],
        constraints: usize,
        candidates: [[Vec<Expr>; 2]; 9],
        jacobians: Vec<Expr>,
    ) -> Self {
        // A parameter that is defined by others is computed, so that it cannot disagree with them.
        let mut derived: Vec<(Expr, Expr)> = Vec::new();
        for (variable, definition) in
            parameters.iter().filter_map(|parameter| Some((parameter.variable, parameter.definition?)))
        {
            derived.push((variable, substitute(&[definition], derived.iter().copied())[0]));
        }
        let inline = |formulas: Vec<Expr>| {
            if derived.is_empty() { formulas } else { substitute(&formulas, derived.iter().copied()) }
        };
        let distinct = |[recorded, simplified]: [Vec<Expr>; 2]| {
            if recorded == simplified { vec![recorded] } else { vec![simplified, recorded] }
        };
        let forms: Vec<Vec<Vec<Expr>>> = candidates
            .into_iter()
            .map(distinct)
            .chain([vec![jacobians]])
            .map(|forms| forms.into_iter().map(inline).collect())
            .collect();

        let (mut own_names, mut printer) = (names.clone(), Printer::new(Language::Text, []));
        let mut inputs: Vec<(Expr, String)> =
            formulation.frictions.iter().map(|(part, force)| (*force, format!("the force of {part}"))).collect();
        let mut calls = reachable(&forms.concat().concat(), |_| false);
        calls.retain(|formula| matches!(formula.node(), Node::Unspecified { .. }));
        calls.sort_by_key(|formula| {
            if let Node::Unspecified { function, orders, .. } = formula.node() { (function, orders) } else { (0, 0) }
        });
        for formula in calls {
            let call = share(&[formula], names);
            let meanings = call.terms.iter().map(|term| printer.print(term)).collect::<Vec<_>>();
            let parts: Vec<String> = call
                .definitions
                .iter()
                .map(|(symbol, term)| format!(", {} = {}", symbol.name, printer.print(term)))
                .collect();
            own_names.add(formula, Class::Unknown, &(inputs.len() + 1).to_string(), 0);
            inputs.push((formula, meanings.concat() + &parts.concat()));
        }

        let n = formulation.freedoms.len();
        let routine = |(name, forms): (&'static str, &Vec<Vec<Expr>>)| {
            let columns = (name.ends_with("matrix") || name.contains("jacobian")).then_some(n);
            let body = forms
                .iter()
                .map(|formulas| share(formulas, &own_names))
                .min_by_key(Shared::operations)
                .expect("there is a form");
            Routine { name, rows: forms[0].len() / columns.unwrap_or(1).max(1), columns, body }
        };
        let rates = formulation.freedoms.iter().map(|freedom| freedom.rate);
        let state: Vec<Expr> = formulation
            .positions
            .iter()
            .map(|entry| entry.1)
            .chain(rates)
            .chain(formulation.states.iter().map(|entry| entry.1))
            .collect();
        let independent = || parameters.iter().filter(|parameter| parameter.definition.is_none());
        let variables = [
            state,
            independent().map(|parameter| parameter.variable).collect(),
            inputs.iter().map(|input| input.0).collect(),
        ];
        Self {
            arguments: variables.map(|list| list.iter().map(|variable| own_names.symbols[variable].clone()).collect()),
            defaults: independent().map(|parameter| parameter.value).collect(),
            meanings: inputs.into_iter().map(|input| input.1).collect(),
            rates: n,
            constraints,
            routines: FUNCTIONS.into_iter().zip(&forms).map(routine).collect(),
        }
    }

    pub fn operations(&self) -> impl Iterator<Item = (&'static str, usize)> {
        self.routines.iter().map(|routine| (routine.name, routine.body.operations()))
    }

    fn tables(&self) -> Vec<Arc<Table>> {
        let mut tables: Vec<Arc<Table>> = Vec::new();
        for term in self.routines.iter().flat_map(|routine| routine.terms()) {
            term.walk(&mut |term| {
                if let Term::Call(Function::Table(table, _), _) = term
                    && !tables.iter().any(|known| Arc::ptr_eq(known, table))
                {
                    tables.push(table.clone());
                }
            });
        }
        tables
    }
}

impl Routine {
    fn terms(&self) -> impl Iterator<Item = &Term> {
        self.body.definitions.iter().map(|definition| &definition.1).chain(&self.body.terms)
    }
}

/// The patterns of a language, in which `@…@` are filled in.
struct Syntax {
    template: &'static str,
    comment: &'static str,
    not_a_number: &'static str,
    first_index: usize,
    function: &'static str,
    /// After the function's statements: for a vector and for a matrix.
    endings: [&'static str; 2],
    element: &'static str,
    local: &'static str,
    store: &'static str,
    table: &'static str,
}

fn syntax(language: Language) -> Syntax {
    match language {
        Language::C => Syntax {
            template: include_str!("templates/equations.c"),
            comment: "//",
            not_a_number: "NAN",
            first_index: 0,
            function: "void kreisel_@NAME@(double t, const double *x, const double *p, const double *u, double *out) {\n    (void)t, (void)x, (void)p, (void)u;\n    for (int i = 0; i < @SIZE@; i++) out[i] = 0.0;\n",
            endings: ["}\n"; 2],
            element: "@ARRAY@[@INDEX@]",
            local: "    const double @NAME@ = @VALUE@;\n",
            store: "    out[@INDEX@] = @VALUE@;\n",
            table: "static inline double @NAME@(double x, int order) {\n    static const double pieces[] = {@VALUE@};\n    return look_up(pieces, @SIZE@, x, order);\n}\n",
        },
        Language::Rust => Syntax {
            template: include_str!("templates/equations.rs.txt"),
            comment: "//",
            not_a_number: "f64::NAN",
            first_index: 0,
            function: "pub fn @NAME@(t: f64, x: &[f64; STATES], p: &[f64; PARAMETERS], u: &[f64; INPUTS]) -> [f64; @SIZE@] {\n    let mut out = [0.0; @SIZE@];\n",
            endings: ["    out\n}\n"; 2],
            element: "@ARRAY@[@INDEX@]",
            local: "    let @NAME@: f64 = @VALUE@;\n",
            store: "    out[@INDEX@] = @VALUE@;\n",
            table: "fn @NAME@(x: f64, order: i32) -> f64 {\n    look_up(&[@VALUE@], x, order)\n}\n",
        },
        Language::Python => Syntax {
            template: include_str!("templates/equations.py.txt"),
            comment: "#",
            not_a_number: "np.nan",
            first_index: 0,
            function: "def @NAME@(t, x, p=DEFAULT_PARAMETERS, u=()):\n    out = np.zeros(@SIZE@)\n",
            endings: ["    return out\n\n", "    return out.reshape(@ROWS@, @COLUMNS@)\n\n"],
            element: "np.float64(@ARRAY@[@INDEX@])",
            local: "    @NAME@ = @VALUE@\n",
            store: "    out[@INDEX@] = @VALUE@\n",
            table: "def @NAME@(x, order):\n    return look_up([@VALUE@], x, order)\n\n",
        },
        _ => Syntax {
            template: include_str!("templates/equations.m"),
            comment: "%",
            not_a_number: "NaN",
            first_index: 1,
            function: "function out = @NAME@(t, x, p, u)\n    out = zeros(@SIZE@, 1);\n",
            endings: ["end\n", "    out = reshape(out, @COLUMNS@, @ROWS@).';\nend\n"],
            element: "@ARRAY@(@INDEX@)",
            local: "    @NAME@ = @VALUE@;\n",
            store: "    out(@INDEX@) = @VALUE@;\n",
            table: "function y = @NAME@(x, order)\n    y = look_up([@VALUE@], x, order);\nend\n",
        },
    }
}

fn fill(pattern: &str, values: &[(&str, &dyn std::fmt::Display)]) -> String {
    values.iter().fold(pattern.to_owned(), |text, (key, value)| text.replace(key, &value.to_string()))
}

pub(super) fn write(title: &str, program: &Program, language: Language) -> String {
    let (syntax, mut printer) = (syntax(language), Printer::new(language, []));
    // Nothing of a user's text may end a comment, or continue it on the next line.
    let harmless =
        |text: &str| text.replace(|c: char| !c.is_ascii_alphanumeric() && !" _'(),.+-*/^=<>".contains(c), " ");
    let mut header = vec![
        format!("Equations of motion of {}: M v' + k = f + G^T lambda, with G v' + gamma = 0.", harmless(title)),
        "SI units and radians.".to_owned(),
    ];
    for (array, symbols) in ["x", "p", "u"].into_iter().zip(&program.arguments) {
        for (i, symbol) in symbols.iter().enumerate() {
            let meaning =
                if array == "u" { harmless(&program.meanings[i]) } else { printer.symbol(symbol)[2..].to_owned() };
            header.push(format!("  {array}[{}] is {meaning}", i + syntax.first_index));
        }
    }
    let mut functions = String::new();
    for table in program.tables() {
        let numbers: Vec<String> = table.pieces().flatten().map(|number| format!("{number:?}")).collect();
        let name = printer.identifiers.of(&format!("table_{}", table.name));
        functions += &(fill(
            syntax.table,
            &[("@NAME@", &name), ("@SIZE@", &(numbers.len() / 6)), ("@VALUE@", &numbers.join(", "))],
        ) + "\n");
    }
    for routine in &program.routines {
        let (size, columns) = (routine.body.terms.len(), routine.columns.unwrap_or(1));
        functions +=
            &format!("{} {} by {columns}, in {} operations\n", syntax.comment, routine.rows, routine.body.operations());
        functions += &fill(syntax.function, &[("@NAME@", &routine.name), ("@SIZE@", &size)]);
        let mut used = HashSet::<Expr>::new();
        routine.terms().for_each(|term| term.note_symbols(&mut used));
        for (array, symbols) in ["x", "p", "u"].into_iter().zip(&program.arguments) {
            for (symbol, index) in
                symbols.iter().zip(syntax.first_index..).filter(|(symbol, _)| used.contains(&symbol.formula))
            {
                functions += &fill(
                    syntax.local,
                    &[
                        ("@NAME@", &printer.symbol(symbol)),
                        ("@VALUE@", &fill(syntax.element, &[("@ARRAY@", &array), ("@INDEX@", &index)])),
                    ],
                );
            }
        }
        for (symbol, term) in &routine.body.definitions {
            functions += &fill(syntax.local, &[("@NAME@", &printer.symbol(symbol)), ("@VALUE@", &printer.print(term))]);
        }
        for (term, index) in routine.body.terms.iter().zip(syntax.first_index..).filter(|(term, _)| !term.is_zero()) {
            functions += &fill(syntax.store, &[("@INDEX@", &index), ("@VALUE@", &printer.print(term))]);
        }
        functions += &(fill(
            syntax.endings[usize::from(routine.columns.is_some())],
            &[("@ROWS@", &routine.rows), ("@COLUMNS@", &columns)],
        ) + "\n");
    }
    let defaults: String = program
        .defaults
        .iter()
        .map(|value| value.map_or_else(|| format!("{}, ", syntax.not_a_number), |value| format!("{value:?}, ")))
        .collect();
    let header: String = header.iter().map(|line| format!("{} {line}\n", syntax.comment)).collect();
    let [states, parameters, inputs] = program.arguments.each_ref().map(Vec::len);
    fill(
        syntax.template,
        &[
            ("@STATES@", &states),
            ("@PARAMETERS@", &parameters),
            ("@INPUTS@", &inputs),
            ("@RATES@", &program.rates),
            ("@CONSTRAINTS@", &program.constraints),
            ("@DEFAULTS@", &defaults),
            ("@HEADER@\n", &header),
            ("@FUNCTIONS@\n", &functions),
        ],
    )
}
