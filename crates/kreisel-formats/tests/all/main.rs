mod calculix;
mod deck_cards;
mod deck_results;
mod given_matrices;
mod grids;
mod meshes;
mod reduced_files;
mod standard_input;
