"""The paper, reproduced: its studies, its figures, its table and a verdict on each claim."""
