"""CSV and ARFF files. The package cannot be named `export`, since that is the public function."""
