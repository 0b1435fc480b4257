/** Lua: which limits are in force. Every process registers its own, and the strictest of those in use bind all. */
export const LIMITS = `
local function merge(into, limits, binding)
  if binding and limits.concurrency then into.concurrency = math.min(into.concurrency, limits.concurrency) end
  for _, rule in ipairs(limits.rate) do
    rule.id = string.format('%.17g/%.17g/%.17g/%s/%s',
      rule.limit, rule.interval, rule.burst or 0, tostring(rule.weighted), rule.countFrom)
    rule.capacity = rule.burst or rule.limit
    rule.binding = binding or (into.rules[rule.id] or {}).binding
    into.rules[rule.id] = rule
  end
end

local function longestInterval(limits)
  local longest = 0
  for _, rule in ipairs(limits.overall.rate) do longest = math.max(longest, rule.interval) end
  for _, rule in ipairs(limits.perKey.rate) do longest = math.max(longest, rule.interval) end
  return longest
end

-- Limits bind for a lease after their last use. Their history is kept for longer, in case their process returns.
local function limitsInForce(key)
  local users = { [request.limits] = {} }
  local fields = redis.call('HGETALL', key)
  for i = 1, #fields, 2 do users[fields[i]] = cjson.decode(fields[i + 1]) end

  local overall = { concurrency = math.huge, rules = {} }
  local perKey = { concurrency = math.huge, rules = {} }
  local mismatch, expiresAt = false, now
  for text, use in pairs(users) do
    local limits = cjson.decode(text)
    if text == request.limits then
      use.process = (use.process == request.process or (use.bindsUntil or 0) <= now) and request.process or '*'
      use.bindsUntil = math.max(use.bindsUntil or 0, now + request.lease)
      use.keptUntil = use.bindsUntil + math.ceil(longestInterval(limits))
      redis.call('HSET', key, text, cjson.encode(use))
    end
    -- What this process alone used before a configure() ends at once.
    if use.keptUntil <= now or (text ~= request.limits and use.process == request.process) then
      redis.call('HDEL', key, text)
    else
      local binding = use.bindsUntil > now
      merge(overall, limits.overall, binding)
      merge(perKey, limits.perKey, binding)
      mismatch = mismatch or (binding and text ~= request.limits)
      expiresAt = math.max(expiresAt, use.keptUntil)
    end
  end
  redis.call('PEXPIREAT', key, expiresAt)
  return overall, perKey, mismatch
end
`;
