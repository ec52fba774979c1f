//! The units of a sweep's results, from their paths in the JSON.

use crate::Model;
use std::collections::HashMap;

/// Under these, a path goes on with one of the model's names.
const BY_NAME: [&str; 4] = ["final", "state", "outputs", "cycles"];
/// After such a name, these keep its unit.
const MEASURES: [&str; 8] = ["amplitude", "mean", "lowest", "highest", "minimum", "maximum", "final", "rms"];

/// Those of the model's coordinates, rates and outputs.
pub(super) struct Units(HashMap<String, String>);

impl Units {
    pub fn of(model: &Model) -> Self {
        let Ok(definition) = model.bodies() else { return Self(HashMap::new()) };
        Self(crate::simulation::columns(definition).into_iter().map(|column| (column.name, column.unit)).collect())
    }

    /// Empty where it is not known.
    pub fn at(&self, path: &str) -> &str {
        let (first, rest) = path.split_once('.').unwrap_or_default();
        let (before, last) = rest.rsplit_once('.').unwrap_or(("", rest));
        if BY_NAME.contains(&first) {
            let measured = self.0.get(before).filter(|_| MEASURES.contains(&last));
            if let Some(unit) = self.0.get(rest).or(measured) {
                return unit;
            }
        }
        match (first, path.rsplit('.').next().unwrap_or_default()) {
            (_, key) if key.ends_with("frequency_hz") => "Hz",
            ("modes", "real") => "1/s",
            ("modes", "damping_ratio") | ("cycles", "spread") => "–",
            ("", "energy_drift") => "J",
            ("", "time") => "s",
            ("reactions", _) if before.ends_with(".force") => "N",
            ("reactions", _) if before.ends_with(".torque") => "N m",
            _ => "",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_has_the_unit_of_its_name_or_its_key() {
        let units = Units([("x", "m"), ("real", "N")].map(|(name, unit)| (name.into(), unit.into())).into());
        for (path, unit) in [
            ("final.x", "m"),
            ("final.real", "N"),
            ("cycles.x.amplitude", "m"),
            ("cycles.x.spread", "–"),
            ("outputs.x.crossing_frequency_hz", "Hz"),
            ("modes.2.real", "1/s"),
            ("reactions.x.torque.1", "N m"),
            ("boundaries.1.value", ""),
        ] {
            assert_eq!(units.at(path), unit, "{path}");
        }
    }
}
