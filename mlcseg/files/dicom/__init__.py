"""DICOM RT Plans. Every module but ``headers`` needs pydicom when it is imported."""
