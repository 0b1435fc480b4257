/**
 * Lua: sliding windows. They share two logs, of starts and of finishes. A window's meter holds what is `spent` by the
 * entries after `asOf`. Redis can count entries at once, but weights must be added up one by one, so a long stretch is
 * summed over several commands, in a `tally` of the first entries after `asOf`.
 */
export const WINDOWS = `
-- To the 14 digits that a weight keeps in a JSON record.
local function memberOf(id, weight) return id .. (weight == 1 and ' 1' or string.format(' %.14g', weight)) end
local function weightOf(member) return tonumber(string.match(member, ' (.+)$')) end

local function countAfter(log, time) return call('ZCOUNT', log, after(time), '+inf') end

local function entriesAfter(log, time, skipped, count, ...)
  local first = call('ZCOUNT', log, '-inf', whole(time)) + skipped
  return call('ZRANGE', log, whole(first), whole(first + count - 1), ...)
end

-- Returns the sum of the first entries, or nil if the tally must go on in a later command.
local function tallyUp(log, meter, count)
  local tally = meter.tally or { count = 0, sum = 0, upTo = meter.asOf }
  local size = allow('sum', count - tally.count)
  local members = size > 0 and entriesAfter(log, meter.asOf, tally.count, size) or {}
  for _, member in ipairs(members) do tally.sum = tally.sum + weightOf(member) end
  tally.count = tally.count + size
  meter.tally = tally.count < count and tally or nil
  if not meter.tally then return tally.sum end
  if size > 0 then tally.upTo = tonumber(call('ZSCORE', log, members[size])) end
end

-- A new rule takes over the sum of another, if that covers its whole window.
local function inheritWindow(log, rule, cutoff, saved)
  local best
  for id, meter in pairs(saved) do
    local isAlike = not meter.isNew and string.match(id, '/0/true/(%a+)$') == rule.countFrom
    if isAlike and (not best or meter.asOf > best.asOf)
      and (meter.asOf <= cutoff or countAfter(log, meter.asOf) == countAfter(log, cutoff)) then
      best = { spent = meter.spent, asOf = math.min(meter.asOf, cutoff) }
    end
  end
  return best or { spent = 0, asOf = cutoff, isNew = true }
end

local function openWindow(scope, rule, saved)
  local log, interval = scope.logs[rule.countFrom], math.ceil(rule.interval)
  scope.retention[rule.countFrom] = math.max(scope.retention[rule.countFrom] or 0, interval)
  local meter = saved[rule.id] or saved[NEW .. rule.id]
  local cutoff = math.max(now - interval, meter and meter.asOf or -math.huge)
  local kept = countAfter(log, cutoff)
  if kept == 0 or not rule.weighted then return { spent = kept, asOf = cutoff } end

  meter = meter or inheritWindow(log, rule, cutoff, saved)
  local lapsed = countAfter(log, meter.asOf) - kept
  if kept < lapsed and kept <= allowances.sum then meter, lapsed = { spent = 0, asOf = cutoff, isNew = true }, 0 end
  if meter.isNew then
    local sum = tallyUp(log, meter, lapsed + kept)
    if not sum then return meter end
    meter.spent, meter.isNew = sum, nil
  end
  local sum = tallyUp(log, meter, lapsed)
  return sum and { spent = meter.spent - sum, asOf = cutoff } or meter
end

local function spendInWindow(meter, cost, at)
  if at <= meter.asOf then return end
  meter.spent = math.max(0, meter.spent + cost)
  if meter.tally and at <= meter.tally.upTo then meter.tally = nil end
end

local function sumAfresh(scope, moment)
  for id, rule in pairs(scope.limits.rules) do
    if rule.weighted and not rule.burst and rule.countFrom == moment then
      local meter = scope.meters[id]
      meter.isNew, meter.tally = true, { count = 0, sum = 0, upTo = meter.asOf }
    end
  end
end

-- How long until so much has lapsed. It may be too short, which only makes the waiter ask again.
local function waitInWindow(scope, rule, meter, excess)
  if meter.tally then return 1 end
  local log, at = scope.logs[rule.countFrom], nil
  if rule.weighted then
    local skipped, size = 0, 8
    while size > 0 and excess > TOLERANCE do
      local page = entriesAfter(log, meter.asOf, skipped, size, 'WITHSCORES')
      for i = 1, #page, 2 do
        if excess > TOLERANCE then excess, at = excess - weightOf(page[i]), page[i + 1] end
      end
      skipped = skipped + size
      -- Reading a score costs as much again.
      size = excess > TOLERANCE and #page > 0 and math.floor(allow('sum', 4 * size) / 2) or 0
    end
  else
    at = entriesAfter(log, meter.asOf, math.ceil(excess - TOLERANCE) - 1, 1, 'WITHSCORES')[2]
  end
  return at and math.max(1, at + math.ceil(rule.interval) - now)
end

local function trimLog(scope, moment)
  local log, upTo = scope.logs[moment], now - scope.retention[moment]
  for id, rule in pairs(scope.limits.rules) do
    if not rule.burst and rule.countFrom == moment then upTo = math.min(upTo, scope.meters[id].asOf) end
  end
  local lapsed = call('ZCOUNT', log, '-inf', whole(upTo))
  local size = allow('trim', lapsed)
  if size == 0 then return end
  if size == lapsed then call('ZREMRANGEBYSCORE', log, '-inf', whole(upTo))
  else callWithAll('ZREM', log, call('ZRANGE', log, 0, size - 1)) end
end
`;
