import telsim


def roomiest(call):
    best, most = telsim.BLOCK, 0
    for route in call.routes:  # this pair's routes, in table order
        room = call.room(route)  # calls the route would admit now, after reservation
        if room > 0 and call.hops(route) == 1:
            return route
        if room > most:
            best, most = route, room
    return best
