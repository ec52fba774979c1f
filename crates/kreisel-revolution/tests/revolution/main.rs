//! Tests of bodies of revolution, in one binary so that it is linked once.

mod frequencies;
mod inertia;
mod meshing;
mod samples;
mod shafts;
mod spatial;
mod stresses;
