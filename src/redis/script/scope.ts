import { OWN_KEYS, PARTS } from '../protocol/keys.js';

/** Lua: one budget, overall or of a key. */
export const SCOPE = `
local function forgetHistory(scope)
  call('UNLINK', scope.logs.start, scope.logs.finish)
  local usage = scope.usage
  usage.meters, usage.pausedUntil, usage.run = {}, 0, nil
  usage.resetAt = math.max(now, (usage.resetAt or 0) + 1)
end

local function openScope(index, limits, isReset)
  local base = ${OWN_KEYS} + (index - 1) * ${PARTS.length}
  local scope = {
    name = command.scopes[index], isOverall = index == 1, limits = limits,
    state = KEYS[base + 1], leases = KEYS[base + 2], line = KEYS[base + 5],
    logs = { start = KEYS[base + 3], finish = KEYS[base + 4] }, unlogged = { start = {}, finish = {} },
    meters = {}, retention = {}, changed = {}, renewed = {}, granted = { count = 0, weight = 0 }, reusable = 0,
  }
  scope.usage = readRecord(scope, 'usage')
    or { pausedUntil = 0, expiresAt = 0, tickets = 0, meters = {}, held = nothingHeld() }
  countSlots(scope)
  if isReset then forgetHistory(scope) end
  openMeters(scope)
  reapRun(scope)
  reapLeases(scope)
  writeLogs(scope)
  refillBuckets(scope)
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
  if scope.usage.relistFrom then return 1 end
  local soonest = call('ZRANGE', scope.leases, 0, 0, 'WITHSCORES')[2]
  local runLapsesAt = scope.usage.run and scope.usage.run.lapsesAt or math.huge
  return math.max(1, math.min(command.beat, (soonest or math.huge) - now, runLapsesAt - now))
end

-- A run exempts this process from a bucket, and to begin one it needs the whole bucket.
local function waitFor(scope, weight, isOurs)
  local wait = math.max(0, scope.usage.pausedUntil - now)
  if scope.usage.held.finish.count >= scope.limits.concurrency then wait = math.max(wait, waitForHolder(scope)) end
  local exempt, wanted = isOurs and scope.run and scope.run.rule, isOurs and scope.wish and scope.wish.rule
  for id, rule in pairs(scope.limits.rules) do
    if rule.binding and id ~= exempt then
      local own = waitUnder(scope, rule, rule == wanted and rule.capacity or costOf(rule, weight))
      wait = math.max(wait, math.min(own or waitForHolder(scope), rule.bindsUntil - now))
    end
  end
  return math.min(wait, FOR_EVER)
end

-- Nil while a sum is unfinished.
local function remainingIn(scope, rules)
  local slots = scope.limits.concurrency - scope.usage.held.finish.count
  local remaining = { slots = slots < math.huge and math.max(0, slots) or nil }
  for index, given in ipairs(rules) do
    local rule = scope.limits.rules[idOf(given)]
    local meter = scope.meters[rule.id]
    if meter.tally or meter.isNew then return nil end
    local left = math.max(0, rule.capacity - meter.spent - heldUnder(scope, rule))
    if rule.burst and left < rule.capacity then left = math.floor(left + TOLERANCE) end
    local more = math.min(rule.capacity, left + (rule.burst and 1 or 1000 * TOLERANCE))
    local moreIn = left < rule.capacity - TOLERANCE and (waitUnder(scope, rule, more) or rule.interval) or 0
    remaining[tostring(index)] = { left = left, moreIn = moreIn }
  end
  return remaining
end

local function saveScope(scope, keptUntil)
  local usage = scope.usage
  local length = math.min(FOR_EVER, math.max(historyLength(scope), scope.wait or 0))
  usage.expiresAt = math.max(usage.expiresAt, now + length + command.lease, usage.pausedUntil, keptUntil)
  saveMeters(scope)
  saveLeases(scope)
  local expiry = whole(usage.expiresAt)
  for _, key in ipairs({ scope.state, scope.leases, scope.line, scope.logs.start, scope.logs.finish }) do
    call('PEXPIREAT', key, expiry)
  end
end
`;
