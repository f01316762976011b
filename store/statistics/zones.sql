-- The nine zones as the hitter sees them, empty ones included.
SELECT zone_depth, zone_across, count(seen_order) AS strokes,
    count(won) AS decided, count(*) FILTER (won) AS points_won, avg(won::INTEGER) AS win_rate
FROM (VALUES (1, 'short'), (2, 'medium'), (3, 'long')) depths (depth_order, zone_depth)
CROSS JOIN (VALUES (1, 'left'), (2, 'middle'), (3, 'right')) lanes (lane_order, zone_across)
LEFT JOIN chosen_strokes USING (zone_depth, zone_across)
GROUP BY zone_depth, zone_across, depth_order, lane_order
ORDER BY depth_order, lane_order
