"""Taylor-Hood elements in NGSolve, factorised once by its sparse Cholesky solver, on all cores."""

import time

YOUNG, POISSON, MOBILITY, STEP = 3e4, 0.45, 1e-4, 0.5


def run(across: list[float], heights: list[float], order: int) -> dict[str, float]:
    began = time.perf_counter()
    import ngsolve as ng
    from ngsolve.meshes import MakeStructured3DMesh

    imported = time.perf_counter()
    lines = across, across, heights
    mesh = MakeStructured3DMesh(
        True,
        *(len(axis) - 1 for axis in lines),
        mapping=lambda *unit: tuple(
            axis[round(s * (len(axis) - 1))] for s, axis in zip(unit, lines, strict=True)
        ),
    )
    space = ng.VectorH1(mesh, order=order, dirichlet="bottom") * ng.H1(mesh, order=order - 1, dirichlet=".*")
    (u, p), (v, q) = space.TnT()
    two_mu = YOUNG / (1 + POISSON)
    strains = ng.InnerProduct(ng.Sym(ng.Grad(u)), ng.Sym(ng.Grad(v)))
    solid = two_mu * (strains + POISSON / (1 - 2 * POISSON) * ng.div(u) * ng.div(v))
    water = p * ng.div(v) + q * ng.div(u) + STEP * MOBILITY * ng.grad(p) * ng.grad(q)
    matrix = ng.BilinearForm((solid - water).Compile() * ng.dx, symmetric=True)
    content = ng.BilinearForm(q * ng.div(u) * ng.dx)
    pad = ng.IfPos(256 - ng.x**2, 1, 0) * ng.IfPos(256 - ng.y**2, 1, 0)
    load = ng.LinearForm(-0.1 * pad * v[2] * ng.ds("top"))
    state = ng.GridFunction(space)
    with ng.TaskManager():
        for form in matrix, content, load:
            form.Assemble()
        inverse = matrix.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
        for _ in range(10):
            state.vec.data = inverse * (load.vec - content.mat * state.vec).Evaluate()
    pressure = state.components[1](mesh(0, 0, 48))
    return {"start": imported - began, "seconds": time.perf_counter() - imported, "pressure": pressure}
