//! Entry points for the benchmarks and fuzz targets. Not a stable API.
