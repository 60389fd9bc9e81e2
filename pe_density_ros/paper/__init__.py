"""The paper's printed program, its control law and its figures. It certifies nothing."""
