"""The Fourier route: window, boundary split, spectra, near-surface term, and the pipeline that joins them."""
