"""Problems: frozen, validated statements of what is asked of which collimator."""
