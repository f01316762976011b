"""Plain typed values that pass between the stages. Nothing here imports another part of tt3d."""
