//! Joints of type `track`.

use crate::Result;
use crate::file::document::Item;
use crate::file::keys::JOINT;
use crate::file::rail_keys::{SEGMENT, TRACK};
use crate::file::units::LENGTH;
use crate::read::Reader;
use crate::read::checks::Rule;
use crate::read::formula::Scope;
use kreisel_multibody::{Joint, Pose, Rotation};
use kreisel_rail::{Guide, Role, Segment, Track};
use kreisel_symbolic::{Expr, Scalar};
use std::collections::HashMap;
use std::sync::Arc;

const MAX_SEGMENTS: usize = 200;

/// The guide of each body that follows a track, or hangs on one by joints.
#[derive(Default)]
pub(in crate::read) struct Guides {
    pub by_body: HashMap<usize, Guide>,
    /// For each guide, the distances between which its track's irregularities are known.
    pub known: HashMap<usize, [f64; 2]>,
}

impl Reader<'_> {
    pub(in crate::read) fn follow_tracks(
        &mut self,
        joints: &mut [Joint],
        entries: &[(Scope, String, &Item)],
    ) -> Result<()> {
        let mut waiting = Vec::new();
        for (index, (scope, _, item)) in entries.iter().enumerate() {
            if item.check(&JOINT)? != "track" {
                continue;
            }
            if joints[index].to.pose != Pose::IDENTITY || joints[index].to.body == 0 {
                return Err(item.require("to")?.error("a track leads a body's own frame").help("name the body alone"));
            }
            match item.one_of(&["distance", "ahead"])? {
                ("distance", distance) => self.start_track(*scope, item, distance, &mut joints[index])?,
                _ => waiting.push(index),
            }
        }
        let is_ready = |guides: &Guides, joint: &Joint| {
            guides.by_body.contains_key(&joint.from.body) && joint.from.pose == Pose::IDENTITY
        };
        while let Some(place) = waiting.iter().position(|&index| is_ready(&self.guides, &joints[index])) {
            let index = waiting.swap_remove(place);
            self.follow_ahead(entries[index].0, entries[index].2, &mut joints[index])?;
        }
        if let Some(&index) = waiting.first() {
            let from = entries[index].2.require("from")?;
            return Err(from
                .error("this is no body that follows a track")
                .help("name the `to` of a joint of type `track`"));
        }
        let mut reached: Vec<usize> = self.guides.by_body.keys().copied().collect();
        while let Some(body) = reached.pop() {
            for joint in joints.iter().filter(|joint| joint.from.body == body && joint.to.body != 0) {
                if !self.guides.by_body.contains_key(&joint.to.body) {
                    self.guides.by_body.insert(joint.to.body, self.guides.by_body[&body].clone());
                    reached.push(joint.to.body);
                }
            }
        }
        Ok(())
    }

    fn follow_ahead(&mut self, scope: Scope, item: &Item, joint: &mut Joint) -> Result<()> {
        let of_new_track: Vec<&str> = TRACK[2..].iter().map(|key| key.name).collect();
        item.forbid(&of_new_track, "beside `ahead`, which stays on the track of `from`")?;
        let ahead = self.constant(scope, item.require("ahead")?, LENGTH)?;
        let Guide { track, distance, body } = self.guides.by_body[&joint.from.body].clone();
        let pose = track.ahead(distance, ahead);
        (joint.translation, joint.rotation) = (pose.origin, Rotation::Matrix(pose.rotation));
        self.guides.known.insert(joint.to.body, self.guides.known[&body]);
        self.guides.by_body.insert(joint.to.body, Guide { track, body: joint.to.body, distance: distance + ahead });
        Ok(())
    }

    fn start_track(&mut self, scope: Scope, item: &Item, given: &Item, joint: &mut Joint) -> Result<()> {
        if joint.from.body != 0 {
            return Err(item.require("from")?.error("a track starts on the ground").help("on a guide, give `ahead`"));
        }
        let distance = self.value(scope, given, LENGTH)?;
        self.restrict(given, &[distance], &[self.time], "parameters and time")?;
        let rails = (
            Arc::new(self.profile(scope, item, Role::Rail)?),
            self.bounded(scope, item, ("gauge", LENGTH), 1.435, 0.1..=10.0)?,
            self.bounded(scope, item, ("gauge_depth", LENGTH), 0.014, 0.0..=0.05)?,
        );
        let (segments, variable) = (self.segments(scope, item)?, Expr::variable());
        let (irregularities, known) = self.irregularities(scope, item.get("irregularities"), variable)?;
        let track = Arc::new(Track::new(rails, &segments, (irregularities, variable)));
        (joint.translation, joint.rotation) = track.frame(distance);
        self.guides.known.insert(joint.to.body, known);
        self.guides.by_body.insert(joint.to.body, Guide { track, body: joint.to.body, distance });
        Ok(())
    }

    fn segments(&mut self, scope: Scope, track: &Item) -> Result<Vec<Segment>> {
        let straight = Segment { length: Expr::ZERO, radius: None, cant: Expr::ZERO, is_transition: false };
        let (items, mut segments) =
            (track.get("segments").map(Item::list).transpose()?.unwrap_or_default(), Vec::<Segment>::new());
        for (k, item) in items.iter().enumerate() {
            item.check(&SEGMENT)?;
            if k == MAX_SEGMENTS {
                return Err(item.error(format!("a track may have {MAX_SEGMENTS} segments")).help("use fewer"));
            }
            let mut own = Segment { is_transition: item.get("transition").map_or(Ok(false), Item::flag)?, ..straight };
            let (is_last, before) = (k + 1 == items.len(), segments.last().filter(|before| !before.is_transition));
            match is_last {
                true => item.forbid(&["length"], "on the last segment, which goes on without end")?,
                false => own.length = self.ruled(scope, item, "length", LENGTH, Rule::Positive)?,
            }
            if own.is_transition {
                item.forbid(&["radius", "cant"], "on a transition, which takes them from its neighbours")?;
                if is_last || before.is_none() {
                    return Err(item
                        .error("a transition lies between two segments that are none")
                        .help("add a straight or a circle"));
                }
            }
            if let Some(given) = item.get("radius") {
                let radius = self.constant(scope, given, LENGTH)?;
                self.check(
                    given,
                    &[Expr::number(5.0), radius.abs()],
                    Rule::Ordered("the curve is too tight, in metres"),
                )?;
                own.radius = Some(radius);
            }
            if let Some(given) = item.get("cant") {
                own.cant = self.constant(scope, given, LENGTH)?;
                self.check(
                    given,
                    &[own.cant.abs(), Expr::number(0.5)],
                    Rule::Ordered("the cant is too high, in metres"),
                )?;
            }
            if let Some(before) = before.filter(|_| !own.is_transition) {
                let lean = |own: &Segment| own.radius.map_or(own.cant, |radius| own.cant * radius.sign());
                let step = (lean(before) - lean(&own)).abs();
                self.check(
                    item,
                    &[step, Expr::ZERO],
                    Rule::Ordered("the cant jumps without a `transition`, in metres"),
                )?;
            }
            segments.push(own);
        }
        Ok(if segments.is_empty() { vec![straight] } else { segments })
    }
}
