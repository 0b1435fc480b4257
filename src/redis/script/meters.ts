/** Lua: the rate rules, each with a meter that is a window or a token bucket. */
export const METERS = `
local function costOf(rule, weight) return rule.weighted and weight or 1 end

local function refillBucket(meter, time)
  if time <= meter.asOf then return end
  meter.spent, meter.asOf = math.max(0, meter.spent - (time - meter.asOf) * meter.refill), time
end

-- A new rule starts as empty as the emptiest other bucket, apart from what a run has only reserved.
local function openBucket(scope, rule, saved)
  if saved[rule.id] then return saved[rule.id] end
  local spent, run = 0, scope.usage.run
  for id, meter in pairs(saved) do
    if meter.refill and meter.weighted == rule.weighted then
      local time = math.max(now, run and run.rule == id and run.lapsesAt or now)
      spent = math.max(spent, meter.spent - math.max(0, time - meter.asOf) * meter.refill)
    end
  end
  return { spent = spent, asOf = now, refill = rule.limit / rule.interval, weighted = rule.weighted }
end

local function openMeters(scope)
  local saved = scope.usage.meters
  for id, rule in pairs(scope.limits.rules) do
    scope.meters[id] = rule.burst and openBucket(scope, rule, saved) or openWindow(scope, rule, saved)
  end
end

local function refillBuckets(scope)
  for _, meter in pairs(scope.meters) do
    if meter.refill then refillBucket(meter, now) end
  end
end

local function saveMeters(scope)
  scope.usage.meters = {}
  for id, meter in pairs(scope.meters) do scope.usage.meters[meter.isNew and NEW .. id or id] = meter end
  for moment in pairs(scope.retention) do trimLog(scope, moment) end
end

-- The moment is 'start' or 'finish'. The entry reaches the log with the next writeLogs.
local function record(scope, moment, id, weight, at, exemptRule)
  if scope.retention[moment] then
    append(scope.unlogged[moment], at == now and nowText or whole(at), memberOf(id, weight))
  end
  for ruleId, rule in pairs(scope.limits.rules) do
    if rule.countFrom == moment and ruleId ~= exemptRule then
      local meter = scope.meters[ruleId]
      if rule.burst then
        refillBucket(meter, at)
        meter.spent = meter.spent + costOf(rule, weight)
      else
        spendInWindow(meter, costOf(rule, weight), at)
      end
    end
  end
end

-- An entry that the log already had was just spent a second time, so the sums of that log are wrong.
local function writeLogs(scope)
  for moment in pairs(scope.retention) do
    local entries = scope.unlogged[moment]
    if (callWithAll('ZADD', scope.logs[moment], entries) or 0) < #entries / 2 then sumAfresh(scope, moment) end
    scope.unlogged[moment] = {}
  end
end

local function correct(scope, moment, id, was, weight)
  local log, run = scope.logs[moment], scope.usage.run
  local at = scope.retention[moment] and call('ZSCORE', log, memberOf(id, was))
  if at then
    call('ZREM', log, memberOf(id, was))
    call('ZADD', log, at, memberOf(id, weight))
  end
  for ruleId, rule in pairs(scope.limits.rules) do
    local meter = scope.meters[ruleId]
    if rule.weighted and rule.countFrom == moment then
      if not rule.burst then
        if at then spendInWindow(meter, weight - was, tonumber(at)) end
      -- During a run, a refund would cut the reservation short.
      elseif weight > was or not (run and run.rule == ruleId) then
        meter.spent = math.max(0, meter.spent + weight - was)
      end
    end
  end
end

local function heldUnder(scope, rule)
  local held = scope.usage.held[rule.countFrom]
  return rule.weighted and held.weight or held.count
end

-- How long until the cost fits the rule, or nil when only a held permit stands in the way.
local function waitUnder(scope, rule, cost)
  local meter = scope.meters[rule.id]
  cost = cost + heldUnder(scope, rule)
  local excess = meter.spent + cost - rule.capacity
  if excess <= TOLERANCE and not meter.isNew then return 0 end
  if cost > rule.capacity + TOLERANCE then return nil end
  if rule.burst then return math.ceil(excess / meter.refill) end
  return waitInWindow(scope, rule, meter, excess)
end

-- How long the history matters. Held permits are part of it, since they count even if nobody reports on them.
local function historyLength(scope)
  local longest = math.max(scope.retention.start or 0, scope.retention.finish or 0)
  for id, rule in pairs(scope.limits.rules) do
    local meter = scope.meters[id]
    if rule.burst then longest = math.max(longest, (meter.spent + heldUnder(scope, rule)) / meter.refill) end
  end
  return math.ceil(longest)
end
`;
