"""The study files of the paper's reproduction. The checkout also holds their results."""
