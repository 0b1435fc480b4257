/**
 * Lua: the line of processes that a scope has turned away. Only its head is served, a fair share at a time, and
 * only its head is woken. Each member is due back at some time, and loses its place if it stays away.
 */
export const LINE = `
-- How often in a row the head may be passed by processes that reuse the slot they have just freed.
local MOST_PASSES = 8

local function readSeat(scope, process) return readRecord(scope, 'seat:' .. process) end
local function writeSeat(scope, process, seat) writeRecord(scope, 'seat:' .. process, seat) end

local function leaveLine(scope, process)
  if call('ZREM', scope.line, process) > 0 then call('HDEL', scope.state, 'seat:' .. process) end
end

local function headOf(scope)
  while true do
    local process = call('ZRANGE', scope.line, 0, 0)[1]
    if not process then return nil end
    local seat = readSeat(scope, process)
    if seat and (process == command.process or seat.due + command.grace > now) then return process, seat end
    if allow('seat', 1) == 0 then
      scope.hasStaleHead = true
      return process, { due = now }
    end
    leaveLine(scope, process)
  end
end

local function lookAtLine(scope)
  if scope.sharers then return end
  scope.head, scope.headSeat = headOf(scope)
  scope.sharers = scope.head and call('ZCARD', scope.line) or 0
end

local function hasHadShare(scope)
  local granted, sharers = scope.granted, scope.sharers
  if sharers < 2 or granted.count == 0 then return false end
  if granted.count * sharers >= scope.limits.concurrency then return true end
  for _, rule in pairs(scope.limits.rules) do
    if rule.binding and (rule.weighted and granted.weight or granted.count) * sharers >= rule.capacity then
      return true
    end
  end
  return false
end

-- Far from Redis, a slot stands idle for two round trips whenever it changes hands. So a process may keep its share
-- of the slots, if that takes none of the rate that the head needs.
local function mayPass(scope, weight)
  local most = math.min(MOST_PASSES, scope.limits.concurrency - 1)
  if scope.wish or scope.granted.count >= scope.reusable or (scope.usage.passes or 0) >= most then return false end
  if scope.isOverall and (command.held + scope.granted.count) * scope.sharers >= scope.limits.concurrency then
    return false
  end
  for _, rule in pairs(scope.limits.rules) do
    local cost = costOf(rule, weight) + costOf(rule, scope.headSeat.weight or 0)
    if rule.binding and waitUnder(scope, rule, cost) ~= 0 then return false end
  end
  return true
end

local function isOurTurn(scope) return scope.run or not scope.head or scope.head == command.process end

-- Once a scope has turned one request away it turns away the rest, which keeps them in order.
local function turnsAway(scope, weight)
  if scope.refusedWeight then return true end
  lookAtLine(scope)
  local mayGo
  if isOurTurn(scope) then mayGo = scope.run or not hasHadShare(scope) else mayGo = mayPass(scope, weight) end
  if mayGo and waitFor(scope, weight, true) == 0 then return false end
  scope.refusedWeight = weight
  return true
end

local function countTurn(scope, weight)
  scope.granted.count, scope.granted.weight = scope.granted.count + 1, scope.granted.weight + weight
  scope.usage.passes = not isOurTurn(scope) and (scope.usage.passes or 0) + 1 or nil
end

-- A seat with no weight is kept by a process that waits in the overall line.
local function waitOfHead(scope, seat, isOurs)
  return seat.weight and waitFor(scope, seat.weight, isOurs) or math.max(0, seat.due - now)
end

local function joinLine(scope)
  local me, seat = command.process, { due = now, weight = scope.refusedWeight }
  if scope.granted.count > 0 then leaveLine(scope, me) end
  -- The last ticket is read from the line itself. It is kept in the usage for older releases.
  scope.usage.tickets = (call('ZRANGE', scope.line, -1, -1, 'WITHSCORES')[2] or 0) + 1
  call('ZADD', scope.line, 'NX', scope.usage.tickets, me)
  writeSeat(scope, me, seat)
  local head, headSeat = headOf(scope)
  -- Those further back are woken in their turn. They come unasked only in case all before them have died.
  local ahead = call('ZRANK', scope.line, me)
  scope.wait = waitOfHead(scope, headSeat, head == me) + math.min(command.beat, ahead * command.grace)
  if scope.hasStaleHead then scope.wait = 1 end
  seat.due = now + scope.wait
  writeSeat(scope, me, seat)
end

local function updateLine(scope, overall)
  local me = command.process
  if scope.refusedWeight then
    joinLine(scope)
  elseif scope.heldUp and scope.granted.count == 0 and readSeat(scope, me) then
    writeSeat(scope, me, { due = now + overall.wait })
  elseif scope.wasAsked then
    leaveLine(scope, me)
  end

  local head, seat = headOf(scope)
  if not head or (head == me and scope.wait) then return end
  local wait = waitOfHead(scope, seat)
  if now + wait < seat.due then
    seat.due = now + wait
    writeSeat(scope, head, seat)
    redis.pcall('PUBLISH', command.channels .. head, scope.name .. ' ' .. whole(wait))
  end
end
`;
