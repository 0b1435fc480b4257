/**
 * Lua: permits. A lease holds its weight against the rules from the grant until its process reports the start (or
 * the finish), so however late a grant is used, starts cannot bunch together.
 */
export const LEASES = `
local function hold(scope, moment, count, weight)
  local held = scope.usage.held[moment]
  held.count = held.count + count
  held.weight = held.count > 0 and held.weight + weight or 0
end

local function readLease(scope, id) return readRecord(scope, 'lease:' .. id) end

local function writeLease(scope, id, lease)
  writeRecord(scope, 'lease:' .. id, lease)
  redis.call('ZADD', scope.leases, now + request.lease, id)
end

local function grantLease(scope, id, weight)
  hold(scope, 'start', 1, weight)
  hold(scope, 'finish', 1, weight)
  writeLease(scope, id, { weight = weight, started = false })
end

local function startLease(scope, id, lease, wasUsed)
  if lease.started then return end
  lease.started = true
  hold(scope, 'start', -1, -lease.weight)
  if wasUsed then record(scope, 'start', id, lease.weight) end
end

local function endLease(scope, id, lease, wasUsed)
  startLease(scope, id, lease, wasUsed)
  hold(scope, 'finish', -1, -lease.weight)
  if wasUsed then record(scope, 'finish', id, lease.weight) end
  redis.call('HDEL', scope.state, 'lease:' .. id)
  redis.call('ZREM', scope.leases, id)
end

-- Nobody knows whether the holder of a lapsed lease started its task, so it counts as used.
local function reapLeases(scope)
  for _, id in ipairs(redis.call('ZRANGEBYSCORE', scope.leases, '-inf', now)) do
    local lease = readLease(scope, id)
    if lease then endLease(scope, id, lease, true) else redis.call('ZREM', scope.leases, id) end
  end
end

-- An update says what state the lease is in, so it is safe to repeat. Returns whether the lease was found.
local function updateLease(scope, update)
  local id, weight = update.id, update.weight
  local lease = readLease(scope, id)
  if not lease then
    if update.was ~= weight then
      correct(scope, 'start', id, update.was, weight)
      correct(scope, 'finish', id, update.was, weight)
    end
    return false
  end
  if lease.weight ~= weight then
    if lease.started then correct(scope, 'start', id, lease.weight, weight)
    else hold(scope, 'start', 0, weight - lease.weight) end
    hold(scope, 'finish', 0, weight - lease.weight)
    lease.weight = weight
  end
  if update.phase == 'started' then startLease(scope, id, lease, true) end
  if update.phase == 'granted' or update.phase == 'started' then writeLease(scope, id, lease)
  else endLease(scope, id, lease, update.phase == 'finished') end
  return true
end
`;
