//! Tables for the terminal, and one offline HTML report with plots and animations.
//!
//! This crate is a part of `kreisel`, whose API is the stable one.

mod html;
mod plot;
mod scene;
mod spectrum;
mod table;

pub use html::{Block, Report, Section};
pub use plot::{Colours, Curve, Plot, Style};
pub use scene::{Connector, Scene, Skin, SkinColours, Solid};
pub use spectrum::amplitude_spectrum;
pub use table::{Table, figure};
