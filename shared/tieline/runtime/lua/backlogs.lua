#!lua flags=no-writes
-- The unread entries of each inbox, at one instant. KEYS are pairs of progress and inbox.
local backlogs = {}
for k = 1, #KEYS, 2 do
  local held = redis.call('HMGET', KEYS[k], 'cursor', 'consumed')
  local backlog = 0
  if redis.call('XRANGE', KEYS[k + 1], '(' .. (held[1] or '0-0'), '+', 'COUNT', 1)[1] then
    local info = redis.call('XINFO', 'STREAM', KEYS[k + 1])
    for i = 1, #info, 2 do
      if info[i] == 'entries-added' then backlog = math.max(1, info[i + 1] - (tonumber(held[2]) or 0)) end
    end
  end
  backlogs[#backlogs + 1] = backlog
end
return backlogs
