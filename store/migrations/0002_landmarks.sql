-- What each mark is; NULL for the four corners in any order.
ALTER TABLE marked_corners ADD COLUMN landmarks TEXT[];
