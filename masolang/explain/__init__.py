"""Why a model is infeasible, and which constraints hold an answer back."""
