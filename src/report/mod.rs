//! Results in, text out: tables for people, for programs and for papers.
//!
//! A result is a list of column names and a stream of rows of [`Cell`]s. Each writer keeps users'
//! names as text in its own syntax.

pub(crate) mod explanation;
pub(crate) mod page;
pub(crate) mod plots;
pub(crate) mod risk;
pub(crate) mod rows;
pub(crate) mod soft_errors;
pub(crate) mod upset;

pub(crate) mod verdicts;

pub(crate) use crate::table::{Cell, Row, Schema, data, paper, text};
