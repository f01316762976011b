-- The paths of a recording's files, in order, where the library keeps them joined as one.
ALTER TABLE videos ADD COLUMN parts TEXT[];
