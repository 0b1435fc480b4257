/** Lua: one budget, overall or of a key. */
export const SCOPE = `
local function openScope(index, limits)
  local base = 1 + (index - 1) * 5
  local scope = {
    name = request.scopes[index], limits = limits, retention = {}, granted = { count = 0, weight = 0 },
    state = KEYS[base + 1], leases = KEYS[base + 2], line = KEYS[base + 5],
    logs = { start = KEYS[base + 3], finish = KEYS[base + 4] },
  }
  scope.usage = readRecord(scope, 'usage') or {
    pausedUntil = 0, expiresAt = 0, tickets = 0, meters = {},
    held = { start = { count = 0, weight = 0 }, finish = { count = 0, weight = 0 } },
  }
  openMeters(scope)
  reapLeases(scope)
  return scope
end

local function isTooSmallFor(scope, weight)
  for _, rule in pairs(scope.limits.rules) do
    if rule.binding and costOf(rule, weight) > rule.capacity + TOLERANCE then return true end
  end
  return false
end

-- Where the wait depends on a holder, that holder's report will wake the waiter: this is for one that has died.
local function waitForHolder(scope)
  local soonest = redis.call('ZRANGE', scope.leases, 0, 0, 'WITHSCORES')[2]
  return math.max(1, math.min(request.beat, (soonest or math.huge) - now))
end

local function waitFor(scope, weight)
  local wait = math.max(0, scope.usage.pausedUntil - now)
  if scope.usage.held.finish.count >= scope.limits.concurrency then wait = math.max(wait, waitForHolder(scope)) end
  for _, rule in pairs(scope.limits.rules) do
    if rule.binding then
      local own = waitUnder(scope, rule, weight) or waitForHolder(scope)
      wait = math.max(wait, math.min(own, rule.bindsUntil - now))
    end
  end
  return wait
end

local function saveScope(scope)
  local usage = scope.usage
  usage.expiresAt = math.max(usage.expiresAt, historyEnd(scope) + request.lease, usage.pausedUntil,
    now + (scope.wait or 0) + request.lease)
  writeRecord(scope, 'usage', usage)
  for _, key in ipairs({ scope.state, scope.leases, scope.line, scope.logs.start, scope.logs.finish }) do
    redis.call('PEXPIREAT', key, usage.expiresAt)
  end
end
`;
