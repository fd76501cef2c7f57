pub(crate) mod sat;
