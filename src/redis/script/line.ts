/**
 * Lua: the line of processes that a scope has turned away. Only its head is served, a fair share at a time, and
 * only its head is woken. Each member is due back at some time, and loses its place if it stays away.
 */
export const LINE = `
local function readSeat(scope, process) return readRecord(scope, 'seat:' .. process) end
local function writeSeat(scope, process, seat) writeRecord(scope, 'seat:' .. process, seat) end

local function leaveLine(scope, process)
  if redis.call('ZREM', scope.line, process) > 0 then redis.call('HDEL', scope.state, 'seat:' .. process) end
end

local function headOf(scope)
  while true do
    local process = redis.call('ZRANGE', scope.line, 0, 0)[1]
    if not process then return nil end
    local seat = readSeat(scope, process)
    if seat and (process == request.process or seat.due + request.grace > now) then return process, seat end
    leaveLine(scope, process)
  end
end

local function hasHadShare(scope, sharers)
  local granted = scope.granted
  if sharers < 2 or granted.count == 0 then return false end
  if granted.count * sharers >= scope.limits.concurrency then return true end
  for _, rule in pairs(scope.limits.rules) do
    if rule.binding and (rule.weighted and granted.weight or granted.count) * sharers >= rule.capacity then
      return true
    end
  end
  return false
end

-- Once a scope has turned one claim away it turns away the rest, which keeps them in order.
local function turnsAway(scope, weight)
  if scope.refusedWeight then return true end
  if not scope.sharers then
    scope.isOurTurn = (headOf(scope) or request.process) == request.process
    scope.sharers = redis.call('ZCARD', scope.line)
  end
  if scope.isOurTurn and not hasHadShare(scope, scope.sharers) and waitFor(scope, weight) == 0 then return false end
  scope.refusedWeight = weight
  return true
end

-- A seat with no weight is kept by a process that waits in the overall line.
local function waitOfHead(scope, seat)
  return seat.weight and waitFor(scope, seat.weight) or math.max(0, seat.due - now)
end

local function joinLine(scope)
  local me, seat = request.process, { due = now, weight = scope.refusedWeight }
  if scope.granted.count > 0 then leaveLine(scope, me) end
  scope.usage.tickets = scope.usage.tickets + 1
  redis.call('ZADD', scope.line, 'NX', scope.usage.tickets, me)
  writeSeat(scope, me, seat)
  local _, headSeat = headOf(scope)
  -- Those further back are woken in their turn. They come unasked only in case all before them have died.
  local ahead = redis.call('ZRANK', scope.line, me)
  scope.wait = waitOfHead(scope, headSeat) + math.min(request.beat, ahead * request.grace)
  seat.due = now + scope.wait
  writeSeat(scope, me, seat)
end

local function updateLine(scope, overall)
  local me = request.process
  if scope.refusedWeight then
    joinLine(scope)
  elseif scope.heldUp and scope.granted.count == 0 and readSeat(scope, me) then
    writeSeat(scope, me, { due = now + overall.wait })
  elseif scope.claimed then
    leaveLine(scope, me)
  end

  local head, seat = headOf(scope)
  if not head or (head == me and scope.wait) then return end
  local wait = waitOfHead(scope, seat)
  if now + wait < seat.due then
    seat.due = now + wait
    writeSeat(scope, head, seat)
    redis.pcall('PUBLISH', request.channels .. head, string.format('%s %d', scope.name, wait))
  end
end
`;
