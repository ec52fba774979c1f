fn main() {
    // macOS must be told that Python's symbols come from the process, also where maturin is not the builder.
    pyo3_build_config::add_extension_module_link_args();
}
