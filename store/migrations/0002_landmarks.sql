-- What each mark is; NULL for the four corners in any order.
ALTER TABLE marked_corners ADD COLUMN landmarks TEXT[];
-- From the picture's middle to the principal point of the shot's camera; NULL is centred.
ALTER TABLE shots ADD COLUMN principal_offset_px DOUBLE[];
