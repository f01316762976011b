-- For each of a part's warnings that the owner can mend, the name of the action that does it.
ALTER TABLE parts ADD COLUMN remedies JSON;
