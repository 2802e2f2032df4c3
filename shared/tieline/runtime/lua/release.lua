#!lua flags=allow-oom
-- Give up the lease, so that a standby need not wait for it to run out.
if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end
