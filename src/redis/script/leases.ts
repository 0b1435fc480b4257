/**
 * Lua: permits. A lease holds its weight against the rules from the grant until its process reports the start (or
 * the finish), so however late a grant is used, starts cannot bunch together.
 */
export const LEASES = `
local function hold(scope, moment, count, weight)
  local held = scope.usage.held[moment]
  held.count = math.max(0, held.count + count)
  held.weight = held.count > 0 and math.max(0, held.weight + weight) or 0
end

-- Changed leases are written together at the end. One that has ended is false.
local function readLease(scope, id)
  local lease = scope.changed[id]
  if lease ~= nil then return lease end
  -- A lease whose record Redis has lost keeps its slot, though its weight is forgotten.
  return readRecord(scope, 'lease:' .. id) or call('ZSCORE', scope.leases, id) and { weight = 0, started = true }
end

local function saveLeases(scope)
  local expiries, ended, endedFields, fields = {}, {}, {}, {}
  for id, lease in pairs(scope.changed) do
    if lease then
      if scope.renewed[id] then append(expiries, lapseText, id) end
      append(fields, 'lease:' .. id, cjson.encode(lease))
    else
      append(ended, id)
      append(endedFields, 'lease:' .. id)
    end
  end
  callWithAll('ZADD', scope.leases, expiries)
  callWithAll('HDEL', scope.state, endedFields)
  callWithAll('ZREM', scope.leases, ended)
  append(fields, 'usage', cjson.encode(scope.usage))
  callWithAll('HSET', scope.state, fields)
end

local function grantLease(scope, id, weight)
  -- If Redis has lost its memory of a process, a request can come twice.
  if readRecord(scope, 'lease:' .. id) then return end
  hold(scope, 'start', 1, weight)
  hold(scope, 'finish', 1, weight)
  scope.changed[id], scope.renewed[id] = { weight = weight, started = false }, true
  if scope.run then scope.run.unstarted[id] = true end
end

-- With no time, the permit was never used.
local function startLease(scope, id, lease, at)
  if lease.started then return end
  lease.started, scope.changed[id] = true, lease
  hold(scope, 'start', -1, -lease.weight)
  local run = scope.usage.run
  if at then record(scope, 'start', id, lease.weight, at, run and run.unstarted[id] and run.rule) end
  if run then run.unstarted[id] = nil end
end

local function endLease(scope, id, lease, at)
  startLease(scope, id, lease, at)
  hold(scope, 'finish', -1, -lease.weight)
  if at then record(scope, 'finish', id, lease.weight, at) end
  scope.changed[id] = false
end

-- Nobody knows whether the holder of a lapsed lease started its task, so it counts as used at the last moment.
local function reapLeases(scope)
  if scope.usage.held.finish.count == 0 then return end
  local lapsed = call('ZRANGEBYSCORE', scope.leases, '-inf', nowText, 'WITHSCORES', 'LIMIT', 0, allowances.lease)
  for i = 1, 2 * allow('lease', #lapsed / 2), 2 do
    endLease(scope, lapsed[i], readLease(scope, lapsed[i]), tonumber(lapsed[i + 1]))
  end
end

local function reweighLease(scope, correction)
  local id, weight = correction.id, correction.weight
  local lease = readLease(scope, id)
  if not lease then
    correct(scope, 'start', id, correction.was, weight)
    correct(scope, 'finish', id, correction.was, weight)
    return
  end
  if lease.started then correct(scope, 'start', id, lease.weight, weight)
  else hold(scope, 'start', 0, weight - lease.weight) end
  hold(scope, 'finish', 0, weight - lease.weight)
  lease.weight, scope.changed[id] = weight, lease
end

-- An update says what phase the lease is in, so it is safe to repeat. Returns whether the lease was found.
local function updateLease(scope, id, phase)
  local lease = readLease(scope, id)
  if not lease then return false end
  if phase == 'finished' or phase == 'refunded' then
    endLease(scope, id, lease, phase == 'finished' and now)
  else
    if phase == 'started' then startLease(scope, id, lease, now) end
    scope.changed[id], scope.renewed[id] = lease, true
  end
  return true
end
`;
