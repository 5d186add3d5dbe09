//! The integration tests: one binary, a module for each topic. They drive the real `branchline` over real ports.

mod fixture;

mod access;
mod admin;
mod atomic;
mod browser;
mod commands;
mod credentials;
mod faults;
mod feed;
mod files;
mod filesets;
mod history;
mod hostile;
mod hosting;
mod law;
mod limits;
mod links;
mod outsider;
mod parsers;
mod remotes;
mod rules;
mod search;
mod simulation;
mod sources;
mod sync;
mod transport;
