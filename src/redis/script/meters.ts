import { TOLERANCE } from '../../support/tolerance.js';

/** Lua: the rate rules. Windows share two logs, of starts and of finishes; each keeps a running sum over one. */
export const METERS = `
local TOLERANCE = ${TOLERANCE}

local function costOf(rule, weight) return rule.weighted and weight or 1 end
local function memberOf(id, weight) return string.format('%s %.17g', id, weight) end
local function weightOf(member) return tonumber(string.match(member, ' (.+)$')) end
local function after(time) return string.format('(%.17g', time) end

local function sumOf(log, rule, from, to)
  if not rule.weighted then return redis.call('ZCOUNT', log, after(from), to) end
  local sum = 0
  for _, member in ipairs(redis.call('ZRANGEBYSCORE', log, after(from), to)) do sum = sum + weightOf(member) end
  return sum
end

local function openWindow(scope, rule, saved)
  local log, cutoff = scope.logs[rule.countFrom], now - math.ceil(rule.interval)
  scope.retention[rule.countFrom] = math.max(scope.retention[rule.countFrom] or 0, math.ceil(rule.interval))
  if not saved then return { spent = sumOf(log, rule, cutoff, '+inf'), asOf = cutoff } end
  cutoff = math.max(cutoff, saved.asOf)
  if redis.call('ZCOUNT', log, after(cutoff), '+inf') == 0 then return { spent = 0, asOf = cutoff } end
  return { spent = saved.spent - sumOf(log, rule, saved.asOf, cutoff), asOf = cutoff }
end

local function openBucket(rule, saved, others)
  local spent = 0
  for _, meter in pairs(saved and { saved } or others) do
    if meter.refill and meter.weighted == rule.weighted then
      spent = math.max(spent, meter.spent - math.max(0, now - meter.asOf) * meter.refill)
    end
  end
  return { spent = spent, asOf = now, refill = rule.limit / rule.interval, weighted = rule.weighted }
end

local function openMeters(scope)
  local saved, meters = scope.usage.meters, {}
  for id, rule in pairs(scope.limits.rules) do
    meters[id] = rule.burst and openBucket(rule, saved[id], saved) or openWindow(scope, rule, saved[id])
  end
  scope.usage.meters = meters
  for moment, retention in pairs(scope.retention) do
    redis.call('ZREMRANGEBYSCORE', scope.logs[moment], '-inf', now - retention)
  end
end

-- The moment is 'start' or 'finish'.
local function record(scope, moment, id, weight)
  if scope.retention[moment] then redis.call('ZADD', scope.logs[moment], now, memberOf(id, weight)) end
  for ruleId, rule in pairs(scope.limits.rules) do
    local meter = scope.usage.meters[ruleId]
    if rule.countFrom == moment then meter.spent = meter.spent + costOf(rule, weight) end
  end
end

local function correct(scope, moment, id, was, weight)
  local at = redis.call('ZSCORE', scope.logs[moment], memberOf(id, was))
  if at then
    redis.call('ZREM', scope.logs[moment], memberOf(id, was))
    redis.call('ZADD', scope.logs[moment], at, memberOf(id, weight))
  end
  for ruleId, rule in pairs(scope.limits.rules) do
    local meter = scope.usage.meters[ruleId]
    if rule.weighted and rule.countFrom == moment and (rule.burst or (at and tonumber(at) > meter.asOf)) then
      meter.spent = math.max(0, meter.spent + weight - was)
    end
  end
end

-- How long until the weight fits the rule, or nil when only a held permit stands in the way.
local function waitUnder(scope, rule, weight)
  local meter, held = scope.usage.meters[rule.id], scope.usage.held[rule.countFrom]
  local cost = costOf(rule, weight) + (rule.weighted and held.weight or held.count)
  local excess = meter.spent + cost - rule.capacity
  if excess <= TOLERANCE then return 0 end
  if cost > rule.capacity + TOLERANCE then return nil end
  if rule.burst then return math.ceil(excess / meter.refill) end
  for offset = 0, math.huge, 64 do
    local page = redis.call('ZRANGEBYSCORE', scope.logs[rule.countFrom], after(meter.asOf), '+inf',
      'WITHSCORES', 'LIMIT', offset, 64)
    if #page == 0 then return nil end
    for i = 1, #page, 2 do
      excess = excess - costOf(rule, weightOf(page[i]))
      if excess <= TOLERANCE then return math.max(1, page[i + 1] + math.ceil(rule.interval) - now) end
    end
  end
end

local function historyEnd(scope)
  local longest = math.max(scope.retention.start or 0, scope.retention.finish or 0)
  for _, meter in pairs(scope.usage.meters) do
    if meter.refill then longest = math.max(longest, meter.spent / meter.refill) end
  end
  return now + math.ceil(longest)
end
`;
