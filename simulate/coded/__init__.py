"""The coded family: an LDPC code in front of a QAM link."""
